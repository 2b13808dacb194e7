import { digestOfText } from "../../base/digest.ts";
import { lookup, namesInEither, same } from "../../base/records.ts";
import type { FieldChange } from "../../schema/diff.ts";
import { userDataOf, type WithUserData } from "../../schema/rules/user-data.ts";

/** The leaves in which two records differ, by dotted path. A list, such as a command, is one leaf. */
export function fieldChanges(before: object | undefined, after: object | undefined): FieldChange[] {
  return [...leaves(before, after, "")];
}

function* leaves(before: unknown, after: unknown, path: string): Generator<FieldChange> {
  if (same(before, after)) return;
  const [old = {}, next = {}] = [before, after];
  if (isRecord(old) && isRecord(next)) {
    for (const key of namesInEither(old, next))
      yield* leaves(lookup(old, key), lookup(next, key), path ? `${path}.${key}` : key);
  } else {
    yield { path, before: JSON.stringify(before), after: JSON.stringify(after) };
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** User data often holds credentials, so it is shown by its digest alone. */
export function withDigestedData(settings: WithUserData): object {
  const data = userDataOf(settings);
  if (!data) return settings;
  const field = settings.user_data === undefined ? "user_data_base64" : "user_data";
  return { ...settings, [field]: `digest:${digestOfText(data.toString("base64"))}` };
}
