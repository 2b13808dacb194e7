import { millisecondsOf } from "../../base/units.ts";
import { isHealthy, isStaying, type ServiceEntry, wake } from "../entries.ts";
import { freshReport } from "../evidence.ts";
import type { Workspace } from "../workspace.ts";

/** Stops a rollout that has passed its deadline, or turns it back if the service asks for that. */
export function guardRollouts(workspace: Workspace): void {
  for (const entry of workspace.restless) {
    const { revision, fallback, rejected, stalled } = entry.service;
    const hasOldZones = entry.zones.some((zone) => zone.zone.revision !== revision && isStaying(zone));
    if (!hasOldZones && !fallback) {
      if (stalled) workspace.editService(entry, { stalled: undefined });
    } else if (!rejected && !stalled && isOverdue(workspace, entry)) {
      const turnBack = { revision: fallback, rejected: revision, fallback: undefined };
      workspace.editService(entry, fallback ? turnBack : { stalled: true });
    } else if (
      !hasOldZones &&
      entry.zones.filter(isStaying).every(isHealthy) &&
      entry.zones.some(isStaying)
    ) {
      workspace.editService(entry, { fallback: undefined });
    }
  }
}

/**
 * Progress is a zone getting the revision, or turning healthy on it. Both times come from the
 * agents, so a blueprint that waited an hour for its review has used none of the deadline. Only a
 * zone that is seen to be unwell can stop a rollout: a silent one proves nothing.
 */
function isOverdue(workspace: Workspace, rolling: ServiceEntry): boolean {
  const { service, zones, resting } = rolling;
  let progressMs = 0;
  let isUnwell = false;
  for (const entry of zones) {
    if (entry.zone.revision !== service.revision || !isStaying(entry)) continue;
    const report = freshReport(entry);
    if (!report) {
      if (entry.condition === "starting") return false;
      continue;
    }
    progressMs = Math.max(progressMs, report.configured_ms, isHealthy(entry) ? (report.healthy_ms ?? 0) : 0);
    isUnwell ||= entry.condition === "failing" || (report.state === "pending" && !service.membership);
  }
  const isLate =
    workspace.input.inventory.time_ms - progressMs > millisecondsOf(service.rules.update.deadline);
  if (!isUnwell || !isLate || resting.length === 0) return isUnwell && isLate;
  // A zone that is at rest by now may have made later progress.
  wake(rolling);
  return isOverdue(workspace, rolling);
}
