import { finish, type Work } from "../base/work.ts";
import type { Blueprint } from "../schema/blueprint.ts";
import type { PlanInput } from "../schema/plan-input.ts";
import type { Report } from "../schema/report.ts";
import { assemble } from "./assemble.ts";
import { type PlacementWatcher, Placer } from "./placement/placer.ts";
import { confirmCleanup } from "./steps/confirm-cleanup.ts";
import { decommission } from "./steps/decommission.ts";
import { expungeOnOrders } from "./steps/expunge-on-orders.ts";
import { findConflicts } from "./steps/find-conflicts.ts";
import { finishLeaving } from "./steps/finish-leaving.ts";
import { guardRollouts } from "./steps/guard-rollouts.ts";
import { markRebalance } from "./steps/mark-rebalance.ts";
import { noteWaits } from "./steps/note-waits.ts";
import { prune } from "./steps/prune.ts";
import { publish } from "./steps/publish.ts";
import { reconcileServices } from "./steps/reconcile-services.ts";
import { renderFiles } from "./steps/render-files.ts";
import { replaceSilent } from "./steps/replace-silent.ts";
import { takeUpServices } from "./steps/take-up-services.ts";
import { takeUpSleds } from "./steps/take-up-sleds.ts";
import { summarize } from "./summarize.ts";
import { Workspace } from "./workspace.ts";

export interface Plan {
  /** The parent itself when nothing changes. */
  readonly blueprint: Blueprint;
  readonly changed: boolean;
  readonly report: Report;
}

/** Plans one step. It reads no clock, no random source and no I/O: equal arguments give an equal plan. */
export function plan(parent: Blueprint, input: PlanInput, seed: string): Plan {
  return finish(planning(parent, input, seed));
}

/** The same as work that can pause, with perhaps someone looking on as zones are placed. */
export function* planning(
  parent: Blueprint,
  input: PlanInput,
  seed: string,
  watcher?: PlacementWatcher,
): Work<Plan> {
  const workspace = new Workspace(parent, input, seed);

  // What there is, and what is wanted.
  takeUpSleds(workspace);
  yield* takeUpServices(workspace);
  guardRollouts(workspace);

  // What goes. Pruning is first, so that it sees only zones that were ready in the parent.
  prune(workspace);
  finishLeaving(workspace);
  expungeOnOrders(workspace);
  replaceSilent(workspace);
  confirmCleanup(workspace);
  decommission(workspace);

  // What comes or changes.
  const placer = new Placer(workspace, watcher);
  markRebalance(workspace, placer);
  yield* reconcileServices(workspace, placer);
  publish(workspace);
  renderFiles(workspace);

  // What is left.
  yield;
  findConflicts(workspace);
  noteWaits(workspace);

  const blueprint = yield* assemble(workspace);
  const changed = blueprint !== parent;
  return { blueprint, changed, report: summarize(workspace, changed) };
}
