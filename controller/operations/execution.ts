import { isLeft, right } from "fp-ts/lib/Either.js";
import { readSnapshot, type Snapshot } from "../../db/snapshot.ts";
import { markConverged } from "../../db/targets.ts";
import { execute } from "../../executor/execute.ts";
import { findForeignSleds } from "../../inventory/foreign-sleds.ts";
import type { Execution, Planned, Round } from "../../schema/api/views.ts";
import { fail, type Result } from "../../schema/failure.ts";
import type { Context } from "../context.ts";
import { collectNow } from "./inventory.ts";
import { keepProposal, type Proposal, propose, type Wishes } from "./planning.ts";
import { stalePolicy } from "./policy.ts";
import { promote } from "./target.ts";

/** An operator's one execution waits out a short absence. In a loop, the next round is the retry. */
const PATIENCE_MS = { asked: 10_000, looping: 2000 } as const;

const PAUSED = fail("paused", "Execution is paused. `planner target resume` lets it go on.");

export async function executeTarget(
  context: Context,
  snapshot: Snapshot,
  mode: keyof typeof PATIENCE_MS,
): Promise<Result<Execution>> {
  if (snapshot.heads.paused) return PAUSED;
  const { store, agents, log, metrics, signal } = context;
  const done = metrics.durations.startTimer({ operation: "execute" });
  const execution = await execute({
    store,
    agents,
    log,
    snapshot,
    signal,
    foreign: new Set(await findForeignSleds(store, snapshot)),
    isInventoryFresh: mode === "looping",
    patienceMs: PATIENCE_MS[mode],
  });
  done();
  for (const { outcome, sled, error_code, message } of execution.sleds) {
    if (outcome !== "unchanged") metrics.pushes.inc({ outcome });
    if (outcome === "superseded") metrics.staleRejections.inc({ kind: "push" });
    if (outcome === "failed") log.warn({ sled, error_code, message }, "push failed");
  }
  const { claims_released, decommissioned, sleds } = execution;
  if (
    claims_released + decommissioned > 0 ||
    sleds.some(({ outcome }) => outcome === "pushed" || outcome === "evicted")
  )
    context.announce("execution");
  return right(execution);
}

/** Plans, and notes in the history and the metrics whether the fleet has converged. */
export async function assess(context: Context, snapshot: Snapshot, wishes?: Wishes): Promise<Proposal> {
  const proposal = await propose(context, snapshot, wishes);
  const isConverged = proposal.report.state === "converged";
  context.metrics.observe(isConverged);
  if (isConverged) await markConverged(context.store, snapshot.target.generation);
  return proposal;
}

/** Stores a proposal and makes it the target. If another controller was quicker, its plan serves as well. */
export async function advance(
  context: Context,
  snapshot: Snapshot,
  proposal: Proposal,
): Promise<Result<Planned>> {
  const kept = await keepProposal(context, proposal);
  if (isLeft(kept) || !proposal.changed) return kept;
  const promoted = await promote(context, snapshot.target, proposal.blueprint, proposal.input.creator);
  if (!isLeft(promoted)) return kept;
  const { id, generation, parent_id } = snapshot.target;
  return promoted.left.code === "stale_blueprint"
    ? right({ ...kept.right, changed: false, id, generation, parent_id })
    : promoted;
}

/** One turn of the whole loop. */
export async function runRound(
  context: Context,
  wishes: Wishes,
  expectedVersion?: number,
): Promise<Result<Round>> {
  const snapshot = await collectNow(context);
  const refusal = snapshot.heads.paused ? PAUSED : stalePolicy(expectedVersion, snapshot.policy);
  if (refusal) return refusal;
  const planned = await advance(context, snapshot, await assess(context, snapshot, wishes));
  if (isLeft(planned)) return planned;
  const execution = await executeTarget(
    context,
    { ...(await readSnapshot(context.store)), inventory: snapshot.inventory },
    "looping",
  );
  return isLeft(execution) ? execution : right({ planned: planned.right, execution: execution.right });
}
