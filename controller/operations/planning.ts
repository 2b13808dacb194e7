import { randomUUID } from "node:crypto";
import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
import { insertBlueprint } from "../../db/blueprints.ts";
import { decommissionedAmong } from "../../db/executions.ts";
import type { Snapshot } from "../../db/snapshot.ts";
import { findForeignSleds } from "../../inventory/foreign-sleds.ts";
import { claimsDelta } from "../../planner/claims.ts";
import { diffing } from "../../planner/diff/diff.ts";
import { decommissionedIn } from "../../planner/execution-rules.ts";
import { type Plan, planning } from "../../planner/plan.ts";
import type { Planned } from "../../schema/api/views.ts";
import type { Blueprint } from "../../schema/blueprint.ts";
import type { Diff } from "../../schema/diff.ts";
import { fail, type Result } from "../../schema/failure.ts";
import type { PlanInput } from "../../schema/plan-input.ts";
import type { Wait } from "../../schema/report.ts";
import { finishInSlices } from "../../system/finish-in-slices.ts";
import { describeConflict } from "../../text/words.ts";
import type { Context } from "../context.ts";
import type { Operation } from "./operation.ts";

const SERVICES_IN_HISTORY = 12;

export type Wishes = Partial<Pick<PlanInput, "creator" | "comment" | "rebalance" | "adopt" | "asked_ms">>;

export interface Proposal extends Plan {
  readonly parent: Blueprint;
  readonly input: PlanInput;
  readonly seed: string;
  readonly change: Diff;
  readonly view: Planned;
}

export async function inputFor(
  { store }: Context,
  snapshot: Snapshot,
  wishes: Wishes = {},
): Promise<PlanInput> {
  const { policy, inventory, claims, target } = snapshot;
  return {
    time: new Date().toISOString(),
    creator: wishes.creator ?? "",
    comment: wishes.comment ?? "",
    policy,
    inventory,
    claims,
    decommissioned_ids: await decommissionedAmong(
      store,
      decommissionedIn(target).map(({ id }) => id),
    ),
    foreign_sleds: await findForeignSleds(store, snapshot),
    adopt: wishes.adopt ?? [],
    rebalance: wishes.rebalance ?? false,
    asked_ms: wishes.asked_ms,
  };
}

/** Plans one step, and stores nothing. */
export async function propose(context: Context, snapshot: Snapshot, wishes?: Wishes): Promise<Proposal> {
  const input = await inputFor(context, snapshot, wishes);
  const seed = randomUUID();
  const done = context.metrics.durations.startTimer({ operation: "plan" });
  const result = await finishInSlices(planning(snapshot.target, input, seed, { index: context.planIndex }));
  done();
  const { id, generation, parent_id } = result.blueprint;
  const change = await finishInSlices(diffing(snapshot.target, result.blueprint));
  const { summary } = change;
  return {
    ...result,
    parent: snapshot.target,
    input,
    seed,
    change,
    view: { changed: result.changed, id, generation, parent_id, summary, ...result.report },
  };
}

/** What the target waits for: without the waits of zones that only the proposal would add or expunge. */
export function presentWaits({ report, change }: Proposal): Wait[] {
  const zones = change.sleds.flatMap((sled) => sled.zones);
  const proposed = new Set(
    zones.filter(({ action }) => action === "add" || action === "expunge").map(({ id }) => id),
  );
  return report.waiting.filter(
    (wait) => !("zone_ids" in wait && wait.zone_ids.every((id) => proposed.has(id))),
  );
}

/** Stores a proposal as a candidate. One that changes nothing is not stored. */
export function keepProposal(context: Context, proposal: Proposal): Operation<Planned> {
  return pipe(
    TE.fromEither(refuseConflicts(proposal)),
    TE.tapTask(() => async () => {
      if (proposal.changed) await storeCandidate(context, proposal);
    }),
    TE.map(() => proposal.view),
  );
}

function refuseConflicts({ report: { conflicts } }: Proposal): Result<void> {
  return conflicts.length > 0
    ? fail("address_conflict", conflicts.slice(0, 5).map(describeConflict).join("\n"), { conflicts })
    : E.right(undefined);
}

async function storeCandidate(
  { store, planIndex }: Context,
  { parent, blueprint, report, input, seed, change, view }: Proposal,
): Promise<void> {
  const touched = new Set(change.sleds.flatMap(({ zones }) => zones.map(({ service }) => service)));
  const services = report.services.filter(
    ({ name, healthy, wanted, outdated }) => touched.has(name) || healthy !== wanted || outdated > 0,
  );
  await insertBlueprint(
    store,
    blueprint,
    { summary: view.summary, services: services.slice(0, SERVICES_IN_HISTORY) },
    { input, seed, claims: claimsDelta(parent, input.claims, planIndex) },
    report,
  );
}

export function createBlueprint(context: Context, snapshot: Snapshot, wishes: Wishes): Operation<Planned> {
  return pipe(
    TE.fromTask(() => propose(context, snapshot, wishes)),
    TE.flatMap((proposal) => keepProposal(context, proposal)),
  );
}
