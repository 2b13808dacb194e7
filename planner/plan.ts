import { finish, type Work } from "../base/work.ts";
import type { Blueprint } from "../schema/blueprint.ts";
import type { PlanInput } from "../schema/plan-input.ts";
import type { Report } from "../schema/report.ts";
import { assemble } from "./edits/assemble.ts";
import { Draft } from "./edits/draft.ts";
import { Notes } from "./notes.ts";
import { type PlacementWatcher, Placer } from "./placement/placer.ts";
import { PlanIndex } from "./plan-index.ts";
import { Random } from "./random.ts";
import { assessRollouts } from "./steps/assess-rollouts.ts";
import { confirmCleanup } from "./steps/confirm-cleanup.ts";
import { decommission } from "./steps/decommission.ts";
import { expungeOnOrders } from "./steps/expunge-on-orders.ts";
import { findConflicts } from "./steps/find-conflicts.ts";
import { finishRollouts } from "./steps/finish-rollouts.ts";
import { guardRollouts } from "./steps/guard-rollouts.ts";
import { markRebalance } from "./steps/mark-rebalance.ts";
import { noteServices } from "./steps/note-services.ts";
import { noteSleds } from "./steps/note-sleds.ts";
import { prune } from "./steps/prune.ts";
import { publish } from "./steps/publish.ts";
import { reconcileServices } from "./steps/reconcile-services.ts";
import { renderFiles } from "./steps/render-files.ts";
import { replaceSilent } from "./steps/replace-silent.ts";
import { syncServices } from "./steps/sync-services.ts";
import { syncSleds } from "./steps/sync-sleds.ts";
import { updateMemberships } from "./steps/update-memberships.ts";
import { rememberSteady, summarize } from "./summarize.ts";
import { Lists } from "./view/lists.ts";
import { steadyServices } from "./view/steady-services.ts";
import { View } from "./view/view.ts";
import { Wiring } from "./view/wiring.ts";

export interface Plan {
  /** The parent itself when nothing changes. */
  readonly blueprint: Blueprint;
  readonly changed: boolean;
  readonly report: Report;
}

export interface PlanOptions {
  /** What earlier plans have worked out. It saves time, and changes no result. */
  readonly index?: PlanIndex;
  readonly watcher?: PlacementWatcher;
}

/** Plans one step. It reads no clock, no random source and no I/O: equal arguments give an equal plan. */
export function plan(parent: Blueprint, input: PlanInput, seed: string): Plan {
  return finish(planning(parent, input, seed));
}

/** The same as work that can pause. */
export function* planning(
  parent: Blueprint,
  input: PlanInput,
  seed: string,
  { index = new PlanIndex(), watcher }: PlanOptions = {},
): Work<Plan> {
  const random = new Random(`${parent.id} ${seed}`);
  const view = new View(parent, input, index, random);
  const base = { view, draft: new Draft(view), notes: new Notes() };
  const all = [...view.services.values()];
  yield;

  // What is wanted.
  syncSleds(base);
  yield* syncServices(
    base,
    all.filter(({ lastSteady }) => !lastSteady),
  );

  // What is gone for good. Pruning is first, so that it sees only zones that were ready in the parent.
  prune(base);
  expungeOnOrders(base);
  replaceSilent(base);
  confirmCleanup(base);
  decommission(base);

  // Where each service stands.
  const wiring = new Wiring(view);
  const steady = steadyServices(view, wiring);
  const services = all.filter(({ name }) => !steady.has(name));
  const sources = { view, wiring, lists: new Lists(view) };
  const placer = new Placer(view, random, watcher);
  guardRollouts(base, services);
  publish(
    base,
    services.filter(({ name }) => wiring.isListed(name)),
  );
  markRebalance(base, placer);
  const context = { ...base, ...sources, placer, rollouts: yield* assessRollouts(sources, services) };

  // What comes, changes or goes: strategy → intents → gate → placement → edits.
  yield* reconcileServices(context);
  updateMemberships(context, random);
  finishRollouts(context);
  yield* renderFiles(context);

  // What is left.
  findConflicts(base);
  noteServices(context);
  noteSleds(context);

  const blueprint = yield* assemble(view, random);
  const changed = blueprint !== parent;
  index.lastPlan = rememberSteady(context, steady);
  return { blueprint, changed, report: summarize(context, steady, changed) };
}
