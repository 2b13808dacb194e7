import { millisecondsOf } from "../../base/units.ts";
import type { PlanContext } from "../context.ts";
import {
  freshReport,
  isCurrent,
  isFailing,
  isProven,
  isStaying,
  type ServiceEntry,
  wasNeverProven,
  type ZoneEntry,
} from "../view/entries.ts";
import { mayAutoRevert } from "../view/last-proven.ts";
import { countsAgainst } from "../view/rollout.ts";
import type { View } from "../view/view.ts";

/** Notes which rollouts are failing. One that passes its deadline is stopped, or turned back if the service asks for that. */
export function guardRollouts({ view, draft }: PlanContext, services: readonly ServiceEntry[]): void {
  for (const service of services) {
    const { revision, fallback, rejected, stalled } = service.record;
    if (rejected || (!fallback && service.revisionDigests.every((digest) => digest === revision))) continue;
    const hasOldZones = service.zones.some((zone) => !isCurrent(zone, service) && isStaying(zone));
    if (!hasOldZones && !fallback) continue;
    const trials = service.zones.filter((zone) => isStaying(zone) && isCurrent(zone, service));
    const isFailingNow = isRevisionFailing(service, trials);
    const mayRevert = mayAutoRevert(view, service);
    // With the failed zones gone, nothing is left that could make progress.
    const isOver =
      !stalled && (isOverdue(view, service, trials) || (mayRevert && isFailingNow && trials.length === 0));
    draft.editService(service, (record) => {
      if (isOver && mayRevert) {
        Object.assign(record, { revision: fallback, rejected: revision });
        delete record.fallback;
        delete record.failing;
        return;
      }
      if (isOver && hasOldZones) record.stalled = true;
      if (isFailingNow) record.failing = true;
      else delete record.failing;
    });
  }
}

/** It stays so until its zones have been proven, though those that showed it may restart, fall silent or be lost. */
function isRevisionFailing(service: ServiceEntry, trials: readonly ZoneEntry[]): boolean {
  if (trials.some((zone) => countsAgainst(zone, service))) return true;
  return service.record.failing === true && (!trials.some(isProven) || trials.some(wasNeverProven));
}

/**
 * Progress is a zone getting the revision, or turning healthy on it. Both times come from the agents, so a
 * blueprint that waited an hour for its review has used none of the deadline. Only a zone that is seen to
 * be unwell can stop a rollout: a silent one proves nothing, and a blip gets a deadline of its own.
 */
function isOverdue({ nowMs }: View, service: ServiceEntry, trials: readonly ZoneEntry[]): boolean {
  const { rules, membership } = service.record;
  const isLate = (sinceMs: number): boolean => nowMs - sinceMs > millisecondsOf(rules.update.deadline);
  let progressMs = 0;
  let isUnwell = false;
  for (const zone of trials) {
    const report = freshReport(zone);
    if (!report && zone.stage.kind === "starting") return false;
    if (!report) continue;
    const isBlip = !countsAgainst(zone, service) && !isLate(report.track_record?.healthy_until_ms ?? 0);
    progressMs = Math.max(progressMs, report.configured_ms, isProven(zone) ? (report.healthy_ms ?? 0) : 0);
    isUnwell ||= (isFailing(zone) && !isBlip) || (report.state === "pending" && !membership);
  }
  return isUnwell && isLate(progressMs);
}
