import { isLeft, right } from "fp-ts/lib/Either.js";
import { lookup } from "../../base/records.ts";
import { plural } from "../../base/text.ts";
import { findBlueprint, loadBlueprint } from "../../db/blueprints.ts";
import { appendPolicy, policyAuthorship } from "../../db/policies.ts";
import { readSnapshot, type Snapshot } from "../../db/snapshot.ts";
import { collect } from "../../inventory/collect.ts";
import { changePolicy, type Order } from "../../planner/policy/change-policy.ts";
import { fleetOf, revertedFleet } from "../../planner/policy/set-fleet.ts";
import type { PolicyChange, PolicyView } from "../../schema/api/views.ts";
import { fail, type Result } from "../../schema/failure.ts";
import type { Fleet } from "../../schema/fleet.ts";
import { sightingOf } from "../../schema/inventory.ts";
import type { Policy, SledPolicy } from "../../schema/policy.ts";
import type { Warning } from "../../schema/report.ts";
import type { Context } from "../context.ts";
import { resolveArtifacts } from "./artifacts.ts";

export async function getPolicy({ store }: Context): Promise<PolicyView> {
  const { policy } = await readSnapshot(store);
  const { time = null, creator = null } = (await policyAuthorship(store, policy.version)) ?? {};
  const ordered = Object.entries(policy.sleds).flatMap(([name, sled]) =>
    sled.policy === "active" ? [] : [[name, sled.policy]],
  );
  return {
    version: policy.version,
    time,
    creator,
    fleet: fleetOf(policy),
    sled_policies: Object.fromEntries(ordered),
  };
}

export function stalePolicy(expected: number | undefined, { version }: Policy): Result<never> | undefined {
  if (expected === undefined || expected === version) return undefined;
  return fail(
    "stale_policy",
    `The policy was at version ${expected} when this was planned, and is now at ${version}. Run the command again to see what it would do now.`,
  );
}

/** What an order would make of the policy, with a fleet's artifacts resolved. It stores nothing. */
export async function policyAfter(
  context: Context,
  { policy, target }: Snapshot,
  order: Order,
): Promise<Result<Policy>> {
  if (order.kind !== "set_fleet") return changePolicy(policy, target, order);
  const artifacts = await resolveArtifacts(context, order.fleet);
  return isLeft(artifacts)
    ? artifacts
    : changePolicy(policy, target, { ...order, artifacts: artifacts.right });
}

/** The one way in which the policy changes. An order that loses a race is judged again, against the winner. */
export async function giveOrder(
  context: Context,
  creator: string,
  orderFor: (snapshot: Snapshot) => Promise<Result<Order>> | Result<Order>,
  expectedVersion?: number,
): Promise<Result<PolicyChange>> {
  for (;;) {
    const snapshot = await readSnapshot(context.store);
    const order = stalePolicy(expectedVersion, snapshot.policy) ?? (await orderFor(snapshot));
    if (isLeft(order)) return order;
    const next = await policyAfter(context, snapshot, order.right);
    if (isLeft(next)) return next;
    const changed = next.right !== snapshot.policy;
    if (changed) {
      if (!(await appendPolicy(context.store, next.right, snapshot.target.id, creator))) continue;
      context.log.info(
        { version: next.right.version, order: order.right.kind, by: creator },
        "policy changed",
      );
      context.announce("policy");
    }
    const warnings = order.right.kind === "set_fleet" ? expungedButListed(next.right, order.right.fleet) : [];
    return right({ changed, version: next.right.version, warnings });
  }
}

export function expungedButListed(policy: Policy, fleet: Fleet): Warning[] {
  return Object.keys(fleet.sleds).flatMap((sled) =>
    lookup(policy.sleds, sled)?.policy === "expunged" ? { code: "expunged_sled_listed", sled } : [],
  );
}

export async function fleetAtGeneration(
  { store }: Context,
  policy: Policy,
  generation: number,
): Promise<Result<Fleet>> {
  const row = await findBlueprint(store, String(generation));
  if (isLeft(row) || !row.right.was_target || row.right.generation !== generation) {
    return fail(
      "not_found",
      `Generation ${generation} is not in the history. \`planner history\` shows those that are.`,
    );
  }
  return right(revertedFleet(policy, await loadBlueprint(store, row.right)));
}

export function setSledPolicy(
  context: Context,
  creator: string,
  sled: string,
  wanted: { policy: SledPolicy; force: boolean },
): Promise<Result<PolicyChange>> {
  return giveOrder(context, creator, async (snapshot) => {
    const needsProof = wanted.policy === "expunged" && !wanted.force;
    const refusal = needsProof ? await refuseIfRunning(context, snapshot, sled) : undefined;
    return refusal ?? right({ kind: "set_sled", sled, policy: wanted.policy });
  });
}

/** Asks the sled now: an expunge is the operator's word that it is off, and an old collection cannot back that. */
async function refuseIfRunning(
  { agents }: Context,
  snapshot: Snapshot,
  sled: string,
): Promise<Result<never> | undefined> {
  const known = lookup(snapshot.policy.sleds, sled);
  if (!known || known.policy === "expunged") return undefined;
  const seen = await collect(agents, {
    ...snapshot,
    policy: { ...snapshot.policy, sleds: { [sled]: known } },
  });
  const sighting = sightingOf(seen, sled, known.incarnation);
  if (sighting?.status === "silent" && sighting.error_code !== "unreachable") {
    return fail(
      "sled_in_use",
      `Sled ${sled} may well be running: ${sighting.message}. Pass --force if you know that it is off.`,
    );
  }
  const zones = sighting?.status === "answered" ? sighting.report.zones.length : 0;
  if (zones === 0) return undefined;
  return fail(
    "sled_in_use",
    `Sled ${sled} still answers, and runs ${plural(zones, "zone")}. Run \`planner sled drain ${sled}\` first, or pass --force.`,
  );
}
