import { create, type Delta } from "jsondiffpatch";
import { digestOfText } from "../../base/digest.ts";
import type { FieldChange } from "../../schema/diff.ts";
import { userDataOf, type WithUserData } from "../../schema/rules/user-data.ts";

/** Lists such as a command are compared whole: an operator reads them whole. */
const differ = create({ arrays: { detectMove: false } });

/** The leaves in which two records differ, by dotted path. */
export function fieldChanges(before: object | undefined, after: object | undefined): FieldChange[] {
  const [old, next] = [bare(before ?? {}), bare(after ?? {})];
  return [...leaves(differ.diff(old, next), old, next, "")];
}

/** A copy as JSON would have it, with no prototypes: jsondiffpatch takes an inherited `constructor` for a value. */
export function bare(value: unknown): unknown {
  if (!isRecord(value)) return Array.isArray(value) ? value.map(bare) : value;
  const copy = Object.create(null);
  for (const key in value) if (value[key] !== undefined) copy[key] = bare(value[key]);
  return copy;
}

function* leaves(delta: Delta, before: unknown, after: unknown, path: string): Generator<FieldChange> {
  if (delta === undefined) return;
  if (!Array.isArray(delta) && !Array.isArray(before)) {
    for (const key of Object.keys(delta).sort()) {
      yield* leaves(
        (delta as Record<string, Delta>)[key],
        own(before, key),
        own(after, key),
        path ? `${path}.${key}` : key,
      );
    }
  } else if (isRecord(before ?? after) && (before === undefined || after === undefined)) {
    yield* leaves(differ.diff(before ?? bare({}), after ?? bare({})), before ?? {}, after ?? {}, path);
  } else {
    yield { path, before: JSON.stringify(before), after: JSON.stringify(after) };
  }
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function own(value: unknown, key: string): unknown {
  return isRecord(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

/** User data often holds credentials, so it is shown by its digest alone. */
export function withDigestedData(settings: WithUserData): object {
  const data = userDataOf(settings);
  if (!data) return settings;
  const field = settings.user_data === undefined ? "user_data_base64" : "user_data";
  return { ...settings, [field]: `digest:${digestOfText(data.toString("base64"))}` };
}
