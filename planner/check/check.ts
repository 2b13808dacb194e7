import type { Blueprint } from "../../schema/blueprint.ts";
import { lookup } from "../../schema/records.ts";
import { checkEndpoints } from "./endpoints.ts";
import { checkMemberships } from "./memberships.ts";
import { checkSled, checkSledLeft } from "./sleds.ts";
import type { Violation } from "./violation.ts";
import { checkZones } from "./zones.ts";

const MOST_VIOLATIONS = 100;

/**
 * Verifies every invariant that a blueprint and its parent can show. Nothing in this folder uses
 * the planner's steps, so a mistake in them cannot also hide itself here.
 */
export function check(parent: Blueprint, blueprint: Blueprint): Violation[] {
  const found: Violation[] = [];
  for (const violation of violations(parent, blueprint)) {
    if (found.push(violation) >= MOST_VIOLATIONS) break;
  }
  return found;
}

function* violations(parent: Blueprint, blueprint: Blueprint): Generator<Violation> {
  if (blueprint.parent_id !== parent.id || blueprint.generation !== parent.generation + 1) {
    yield {
      rule: "lineage",
      message: `generation ${blueprint.generation} is not a child of generation ${parent.generation}`,
    };
  }
  if (blueprint.policy_version < parent.policy_version) {
    yield { rule: "lineage", message: "it follows an older policy than its parent" };
  }
  const dangling = [...danglingReferences(blueprint)];
  if (dangling.length > 0) return yield* dangling;

  const adopted = new Map(blueprint.adopted.map((stamp) => [stamp.sled_id, stamp]));
  for (const [name, before] of Object.entries(parent.sleds)) {
    const after = lookup(blueprint.sleds, name);
    if (!after || (after.id !== before.id && !adopted.has(after.id))) yield* checkSledLeft(name, before);
  }
  for (const [name, after] of Object.entries(blueprint.sleds)) {
    const inParent = lookup(parent.sleds, name);
    const adoption = adopted.get(after.id);
    const before = inParent?.id === after.id || adoption ? inParent : undefined;
    const pair = { parent, blueprint, name, before, after, adoption };
    yield* checkSled(pair);
    if (before !== after) yield* checkZones(pair);
  }
  yield* checkEndpoints(parent, blueprint);
  yield* checkMemberships(parent, blueprint);
  return undefined;
}

function* danglingReferences({ sleds, services, revisions, files }: Blueprint): Generator<Violation> {
  for (const [name, { revision }] of Object.entries(services)) {
    if (!revisions[revision]) yield { rule: "reference", message: `service ${name} has no revision` };
  }
  for (const { zones, disks } of Object.values(sleds)) {
    for (const zone of zones) {
      const isWhole =
        revisions[zone.revision] !== undefined &&
        (zone.disk_id === undefined || disks.some(({ id }) => id === zone.disk_id)) &&
        (zone.files === undefined ||
          Object.values(zone.files).every((digest) => files[digest] !== undefined));
      if (!isWhole)
        yield {
          rule: "reference",
          message: `zone ${zone.id} names a revision, disk or file that is not there`,
        };
    }
  }
}
