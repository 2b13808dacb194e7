import { must } from "../base/errors.ts";
import { countOf } from "../base/records.ts";
import type { FleetState, Report, ServiceCounts, Wait } from "../schema/report.ts";
import type { ReconcileContext } from "./context.ts";
import { isStranded } from "./view/drift.ts";
import { isStaying } from "./view/entries.ts";
import type { LastPlan, SledFacts, SteadyService } from "./view/last-plan.ts";
import type { Rollout } from "./view/rollout.ts";
import { isSteadyZone } from "./view/steady-services.ts";

type Steady = ReadonlyMap<string, SteadyService>;

export function summarize(
  { view, notes, rollouts }: ReconcileContext,
  steady: Steady,
  changed: boolean,
): Report {
  const { waiting, warnings, conflicts } = notes;
  return {
    state: conflicts.length > 0 ? "stuck" : changed ? "progressing" : stateOf(waiting),
    waiting,
    warnings,
    conflicts,
    services: [...view.services.keys()].map(
      (name) => steady.get(name)?.counts ?? countsOf(must(rollouts.get(name), "rollout")),
    ),
  };
}

function stateOf(waiting: readonly Wait[]): FleetState {
  if (waiting.some(({ outlook }) => outlook === "soon")) return "progressing";
  return waiting.every(({ outlook }) => outlook === "harmless") ? "converged" : "stuck";
}

function countsOf({ service, wanted }: Rollout): ServiceCounts {
  const { name, zones, revision, tally } = service;
  const outdated = countOf(
    zones,
    (zone) => (zone.revision !== revision || (!zone.wasSteady && isStranded(zone))) && isStaying(zone),
  );
  return { name, wanted, zones: tally.staying, healthy: tally.proven, outdated };
}

/** What the next plan may skip. */
export function rememberSteady(
  { view, notes, rollouts, wiring }: ReconcileContext,
  skipped: Steady,
): LastPlan {
  const steady = new Map(skipped);
  const waiting = new Set(notes.waiting.flatMap((wait) => ("service" in wait ? wait.service : [])));
  for (const [name, rollout] of rollouts) {
    const { service, isSettled, drifts, wanted } = rollout;
    const isUntouched = service.editCount === 0 && service.record === service.before && !waiting.has(name);
    if (
      isUntouched &&
      isSettled &&
      drifts.size === 0 &&
      service.zones.length === wanted &&
      service.zones.every(isSteadyZone)
    )
      steady.set(name, {
        record: service.record,
        counts: countsOf(rollout),
        isListed: wiring.isListed(name),
      });
  }
  const sleds = new Map<string, SledFacts>();
  for (const { name, wanted, record, contact, report } of view.sleds)
    sleds.set(name, { name, wanted, record, contact, report });
  return { nowMs: view.nowMs, policy: view.input.policy, sleds, steady };
}
