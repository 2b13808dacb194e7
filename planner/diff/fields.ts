import { create, type Delta } from "jsondiffpatch";
import type { FieldChange } from "../../schema/diff.ts";

/** Lists such as a command are compared whole: an operator reads them whole. */
const differ = create({ arrays: { detectMove: false } });

/** The leaves in which two records differ, by dotted path. */
export function fieldChanges(before: object | undefined, after: object | undefined): FieldChange[] {
  return [...leaves(differ.diff(before ?? {}, after ?? {}), before, after, "")];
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
    yield* leaves(differ.diff(before ?? {}, after ?? {}), before ?? {}, after ?? {}, path);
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
