import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
import { readSnapshot, type Snapshot } from "../../db/snapshot.ts";
import { markConverged } from "../../db/targets.ts";
import { execute } from "../../executor/execute.ts";
import { findForeignSleds } from "../../inventory/foreign-sleds.ts";
import type { Execution, Planned, Round } from "../../schema/api/views.ts";
import { fail, type Result } from "../../schema/failure.ts";
import type { Context } from "../context.ts";
import { collectNow } from "./inventory.ts";
import type { Operation } from "./operation.ts";
import { keepProposal, type Proposal, propose, type Wishes } from "./planning.ts";
import { refuseStalePolicy } from "./policy.ts";
import { promote } from "./target.ts";

/** An operator's one execution waits out a short absence. In a loop, the next round is the retry. */
const PATIENCE_MS = { asked: 10_000, looping: 2000 } as const;

type Mode = keyof typeof PATIENCE_MS;

export function executeTarget(context: Context, snapshot: Snapshot, mode: Mode): Operation<Execution> {
  return pipe(
    TE.fromEither(refuseIfPaused(snapshot)),
    TE.flatMapTask(() => () => executeAndRecord(context, snapshot, mode)),
  );
}

function refuseIfPaused({ heads }: Snapshot): Result<void> {
  return heads.paused
    ? fail("paused", "Execution is paused. `planner target resume` lets it go on.")
    : E.right(undefined);
}

async function executeAndRecord(context: Context, snapshot: Snapshot, mode: Mode): Promise<Execution> {
  const { store, agents, log, metrics, signal, planIndex } = context;
  const done = metrics.durations.startTimer({ operation: "execute" });
  const execution = await execute({
    store,
    agents,
    log,
    snapshot,
    signal,
    planIndex,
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
  return execution;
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
export function advance(context: Context, snapshot: Snapshot, proposal: Proposal): Operation<Planned> {
  if (!proposal.changed) return keepProposal(context, proposal);
  const { id, generation, parent_id } = snapshot.target;
  return pipe(
    keepProposal(context, proposal),
    TE.tap(() => promote(context, proposal, proposal.input.creator)),
    TE.orElse((failure) =>
      failure.code === "stale_blueprint"
        ? TE.right({ ...proposal.view, changed: false, id, generation, parent_id })
        : TE.left(failure),
    ),
  );
}

/** One turn of the whole loop. */
export function runRound(context: Context, wishes: Wishes, expectedVersion?: number): Operation<Round> {
  return pipe(
    TE.Do,
    TE.bind("snapshot", () => TE.fromTask(() => collectNow(context))),
    TE.tapEither(({ snapshot }) => refuseIfPaused(snapshot)),
    TE.tapEither(({ snapshot }) => refuseStalePolicy(expectedVersion, snapshot.policy)),
    TE.bind("proposal", ({ snapshot }) => TE.fromTask(() => assess(context, snapshot, wishes))),
    TE.bind("planned", ({ snapshot, proposal }) => advance(context, snapshot, proposal)),
    TE.bind("advanced", () => TE.fromTask(() => readSnapshot(context.store))),
    TE.bind("execution", ({ snapshot, advanced }) =>
      executeTarget(context, { ...advanced, inventory: snapshot.inventory }, "looping"),
    ),
    TE.map(({ planned, execution }) => ({ planned, execution })),
  );
}
