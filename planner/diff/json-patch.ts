import { create } from "jsondiffpatch";
import { format } from "jsondiffpatch/formatters/jsonpatch";
import { lookup } from "../../base/records.ts";
import type { Blueprint } from "../../schema/blueprint.ts";
import type { PatchOperation } from "../../schema/diff.ts";
import { changedNames } from "./diff.ts";
import { isRecord } from "./fields.ts";

const differ = create({
  objectHash: (item) => String((item as { id?: unknown }).id ?? JSON.stringify(item)),
  arrays: { detectMove: false },
});

/** The RFC 6902 patch that turns one blueprint's JSON into the other's. */
export function jsonPatch(from: Blueprint, to: Blueprint): PatchOperation[] {
  const names = changedNames(from.sleds, to.sleds);
  const withChangedSleds = (blueprint: Blueprint): unknown => {
    const sleds = Object.fromEntries(names.map((name) => [name, lookup(blueprint.sleds, name)]));
    return bare({ ...blueprint, sleds });
  };
  return format(differ.diff(withChangedSleds(from), withChangedSleds(to))) as PatchOperation[];
}

/** A copy as JSON would have it, with no prototypes: jsondiffpatch takes an inherited `constructor` for a value. */
function bare(value: unknown): unknown {
  if (!isRecord(value)) return Array.isArray(value) ? value.map(bare) : value;
  const copy = Object.create(null);
  for (const key in value) if (value[key] !== undefined) copy[key] = bare(value[key]);
  return copy;
}
