import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
import { lookup } from "../../base/records.ts";
import { plural } from "../../base/text.ts";
import { findBlueprint, loadBlueprint } from "../../db/blueprints.ts";
import { appendPolicy, policyAuthorship } from "../../db/policies.ts";
import { readSnapshot, type Snapshot } from "../../db/snapshot.ts";
import { collect } from "../../inventory/collect.ts";
import { changePolicy, type Order } from "../../planner/policy/change-policy.ts";
import { fleetOf, revertedFleet } from "../../planner/policy/set-fleet.ts";
import type { PolicyChange, PolicyView } from "../../schema/api/views.ts";
import { type Failure, fail, type Result } from "../../schema/failure.ts";
import type { Fleet } from "../../schema/fleet.ts";
import { sightingOf } from "../../schema/inventory.ts";
import type { Policy, SledPolicy } from "../../schema/policy.ts";
import type { Warning } from "../../schema/report.ts";
import type { Context } from "../context.ts";
import { resolveArtifacts } from "./artifacts.ts";
import type { Operation } from "./operation.ts";
import { findZone } from "./zones.ts";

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

export function refuseStalePolicy(expected: number | undefined, { version }: Policy): Result<void> {
  if (expected === undefined || expected === version) return E.right(undefined);
  return fail(
    "stale_policy",
    `The policy was at version ${expected} when this was planned, and is now at ${version}. Run the command again to see what it would do now.`,
  );
}

/** What an order would make of the policy, with a fleet's artifacts resolved. It stores nothing. */
export function policyAfter(context: Context, { policy, target }: Snapshot, order: Order): Operation<Policy> {
  if (order.kind !== "set_fleet") return TE.fromEither(changePolicy(policy, target, order));
  return pipe(
    resolveArtifacts(context, order.fleet),
    TE.flatMapEither((artifacts) => changePolicy(policy, target, { ...order, artifacts })),
  );
}

/** The one way in which the policy changes. An order that loses a race is judged again, against the winner. */
export function giveOrder(
  context: Context,
  creator: string,
  orderFor: (snapshot: Snapshot) => Operation<Order>,
  expectedVersion?: number,
): Operation<PolicyChange> {
  return pipe(
    TE.Do,
    TE.bind("snapshot", () => TE.fromTask(() => readSnapshot(context.store))),
    TE.tapEither(({ snapshot }) => refuseStalePolicy(expectedVersion, snapshot.policy)),
    TE.bind("order", ({ snapshot }) => orderFor(snapshot)),
    TE.bind("next", ({ snapshot, order }) => policyAfter(context, snapshot, order)),
    TE.flatMap(({ snapshot, order, next }) => async () => {
      const changed = next !== snapshot.policy;
      if (changed) {
        const hasWon = await appendPolicy(context.store, next, snapshot.target.id, creator);
        if (!hasWon) return giveOrder(context, creator, orderFor, expectedVersion)();
        context.log.info({ version: next.version, order: order.kind, by: creator }, "policy changed");
        context.announce("policy");
      }
      const warnings = order.kind === "set_fleet" ? expungedButListed(next, order.fleet) : [];
      return E.right({ changed, version: next.version, warnings });
    }),
  );
}

export function expungedButListed(policy: Policy, fleet: Fleet): Warning[] {
  return Object.keys(fleet.sleds).flatMap((sled) =>
    lookup(policy.sleds, sled)?.policy === "expunged" ? { code: "expunged_sled_listed", sled } : [],
  );
}

export function fleetAtGeneration({ store }: Context, policy: Policy, generation: number): Operation<Fleet> {
  const notInHistory = (): Failure => ({
    code: "not_found",
    message: `Generation ${generation} is not in the history. \`planner history\` shows those that are.`,
  });
  return pipe(
    () => findBlueprint(store, String(generation)),
    TE.mapLeft(notInHistory),
    TE.filterOrElse((row) => row.was_target && row.generation === generation, notInHistory),
    TE.flatMapTask((row) => () => loadBlueprint(store, row)),
    TE.map((blueprint) => revertedFleet(policy, blueprint)),
  );
}

export function revertTo(
  context: Context,
  creator: string,
  request: { generation: number; allow_data_loss: boolean; expected_version?: number },
): Operation<PolicyChange> {
  const orderFor = ({ policy }: Snapshot): Operation<Order> =>
    pipe(
      fleetAtGeneration(context, policy, request.generation),
      TE.map((fleet) => ({ kind: "set_fleet", fleet, allowDataLoss: request.allow_data_loss })),
    );
  return giveOrder(context, creator, orderFor, request.expected_version);
}

export function expungeZone(context: Context, creator: string, ref: string): Operation<PolicyChange> {
  return giveOrder(context, creator, ({ target }) =>
    pipe(
      TE.fromEither(findZone(target, ref)),
      TE.map(({ zone }) => ({ kind: "expunge_zone", zoneId: zone.id })),
    ),
  );
}

export function setSledPolicy(
  context: Context,
  creator: string,
  sled: string,
  wanted: { policy: SledPolicy; force: boolean },
): Operation<PolicyChange> {
  const needsProof = wanted.policy === "expunged" && !wanted.force;
  return giveOrder(context, creator, (snapshot) =>
    pipe(
      needsProof ? refuseIfRunning(context, snapshot, sled) : TE.right(undefined),
      TE.map(() => ({ kind: "set_sled", sled, policy: wanted.policy })),
    ),
  );
}

/** Expunging a sled declares that it is off. An old collection cannot show that, so the sled is asked now. */
function refuseIfRunning({ agents }: Context, snapshot: Snapshot, sled: string): Operation<void> {
  const known = lookup(snapshot.policy.sleds, sled);
  if (!known || known.policy === "expunged") return TE.right(undefined);
  return pipe(
    TE.fromTask(() =>
      collect(agents, { ...snapshot, policy: { ...snapshot.policy, sleds: { [sled]: known } } }),
    ),
    TE.flatMapEither((seen) => {
      const sighting = sightingOf(seen, sled, known.incarnation);
      if (sighting?.status === "silent" && sighting.error_code !== "unreachable") {
        return fail(
          "sled_in_use",
          `Sled ${sled} may well be running: ${sighting.message}. Pass --force if you know that it is off.`,
        );
      }
      const zones = sighting?.status === "answered" ? sighting.report.zones.length : 0;
      if (zones === 0) return E.right(undefined);
      return fail(
        "sled_in_use",
        `Sled ${sled} still answers, and runs ${plural(zones, "zone")}. Run \`planner sled drain ${sled}\` first, or pass --force.`,
      );
    }),
  );
}
