import { rangesOf } from "../../base/addresses.ts";
import { lookup, mapValues } from "../../base/records.ts";
import { finish, type Work } from "../../base/work.ts";
import type { Blueprint, Sled } from "../../schema/blueprint.ts";
import type { PlanInput } from "../../schema/plan-input.ts";
import { checkBudgets } from "./budgets.ts";
import { Endpoints } from "./endpoints.ts";
import { checkMemberships } from "./memberships.ts";
import { checkSled, checkSledLeft } from "./sleds.ts";
import type { Violation } from "./violation.ts";
import { checkZones } from "./zones.ts";

const MAX_VIOLATIONS = 100;

/**
 * Verifies every invariant that a blueprint and its parent can show, and with the plan's input, the budgets
 * too. Nothing in this folder uses the planner's steps, so a mistake in them cannot also hide itself here.
 */
export function check(parent: Blueprint, blueprint: Blueprint, input?: PlanInput): Violation[] {
  return finish(checking(parent, blueprint, input));
}

/** The same as work that can pause. */
export function* checking(parent: Blueprint, blueprint: Blueprint, input?: PlanInput): Work<Violation[]> {
  const found: Violation[] = [];
  for (const violations of allChecks(parent, blueprint, input)) {
    for (const violation of violations) if (found.push(violation) >= MAX_VIOLATIONS) return found;
    yield;
  }
  return found;
}

function* allChecks(
  parent: Blueprint,
  blueprint: Blueprint,
  input: PlanInput | undefined,
): Generator<Iterable<Violation>> {
  yield checkLineage(parent, blueprint);
  const adopted = new Map(blueprint.adopted.map((stamp) => [stamp.sled_id, stamp]));
  for (const [name, before] of Object.entries(parent.sleds)) {
    const after = lookup(blueprint.sleds, name);
    if (!after || (after.id !== before.id && !adopted.has(after.id))) yield checkSledLeft(name, before);
  }
  for (const [name, { revision }] of Object.entries(blueprint.services)) {
    if (!blueprint.revisions[revision])
      yield [{ rule: "reference", message: `service ${name} has no revision` }];
  }
  const pools = mapValues(blueprint.pools, (entries) => rangesOf(entries));
  const endpoints = new Endpoints(parent, blueprint);
  for (const [name, after] of Object.entries(blueprint.sleds)) {
    // The other checks follow these references.
    const dangling = danglingReferences(blueprint, after);
    if (dangling.length > 0) {
      yield dangling;
      continue;
    }
    const inParent = lookup(parent.sleds, name);
    const adoption = adopted.get(after.id);
    const before = inParent?.id === after.id || adoption ? inParent : undefined;
    const pair = { parent, blueprint, name, before, after, adoption, pools };
    yield checkSled(pair);
    if (before !== after) yield checkZones(pair);
    yield endpoints.add(after);
  }
  yield endpoints.reuses();
  yield checkMemberships(parent, blueprint);
  if (input) yield checkBudgets(parent, blueprint, input);
}

function* checkLineage(parent: Blueprint, blueprint: Blueprint): Generator<Violation> {
  if (blueprint.parent_id !== parent.id || blueprint.generation !== parent.generation + 1) {
    const message = `generation ${blueprint.generation} is not a child of generation ${parent.generation}`;
    yield { rule: "lineage", message };
  }
  if (blueprint.policy_version < parent.policy_version)
    yield { rule: "lineage", message: "it follows an older policy than its parent" };
}

function danglingReferences({ revisions, files }: Blueprint, { zones, disks }: Sled): Violation[] {
  const broken = zones.filter(
    (zone) =>
      revisions[zone.revision] === undefined ||
      (zone.disk_id !== undefined && !disks.some(({ id }) => id === zone.disk_id)) ||
      (zone.files !== undefined && Object.values(zone.files).some((digest) => files[digest] === undefined)),
  );
  return broken.map(({ id }) => ({
    rule: "reference",
    message: `zone ${id} names a revision, disk or file that is not there`,
  }));
}
