import { millisecondsOf } from "../../base/units.ts";
import type { PlanContext } from "../context.ts";
import {
  freshReport,
  isCurrent,
  isFailing,
  isProven,
  isStaying,
  type ServiceEntry,
} from "../view/entries.ts";
import { canReturnTo } from "../view/last-proven.ts";
import type { View } from "../view/view.ts";

/** Stops a rollout that has passed its deadline, or turns it back if the service asks for that. */
export function guardRollouts({ view, draft }: PlanContext, services: readonly ServiceEntry[]): void {
  for (const service of services) {
    const { revision, fallback, rejected, stalled, rules } = service.record;
    const hasOldZones = (): boolean =>
      service.zones.some((zone) => !isCurrent(zone, service) && isStaying(zone));
    const mayRevert =
      rules.update.auto_revert &&
      fallback !== undefined &&
      canReturnTo(view, view.catalog.revision(fallback), service.revision);
    if (rejected || stalled || !(mayRevert || hasOldZones()) || !isOverdue(view, service)) continue;
    draft.editService(service, (record) => {
      if (mayRevert) {
        Object.assign(record, { revision: fallback, rejected: revision });
        delete record.fallback;
      } else {
        record.stalled = true;
      }
    });
  }
}

/**
 * Progress is a zone getting the revision, or turning healthy on it. Both times come from the agents, so a
 * blueprint that waited an hour for its review has used none of the deadline. Only a zone that is seen to
 * be unwell can stop a rollout: a silent one proves nothing.
 */
function isOverdue({ nowMs }: View, service: ServiceEntry): boolean {
  const { rules, membership } = service.record;
  let progressMs = 0;
  let isUnwell = false;
  for (const zone of service.zones) {
    if (!isStaying(zone) || !isCurrent(zone, service)) continue;
    const report = freshReport(zone);
    if (!report && zone.stage.kind === "starting") return false;
    if (!report) continue;
    progressMs = Math.max(progressMs, report.configured_ms, isProven(zone) ? (report.healthy_ms ?? 0) : 0);
    isUnwell ||= isFailing(zone) || (report.state === "pending" && !membership);
  }
  return isUnwell && nowMs - progressMs > millisecondsOf(rules.update.deadline);
}
