import type { PlanContext } from "../context.ts";
import { isFailing, isProven, type ServiceEntry } from "../view/entries.ts";
import { isInList } from "../view/lists.ts";

/**
 * Lets other services' files list each proven zone of these services, and takes failing ones out of the
 * files that reload. If that would leave none, all stay: the fault may be the check's, and nothing is better.
 */
export function publish({ draft }: PlanContext, services: readonly ServiceEntry[]): void {
  for (const { zones } of services) {
    for (const zone of zones) {
      if (!isProven(zone) || isInList(zone, true)) continue;
      draft.touchZone(zone, { code: "published" }, (record) => {
        record.published = true;
        delete record.suspended;
      });
    }
    const hasWorkingZone = zones.some(
      (zone) => isInList(zone, true) && (isProven(zone) || zone.stage.kind === "starting"),
    );
    for (const zone of zones.filter((zone) => isFailing(zone) && zone.record.published)) {
      if (hasWorkingZone && !zone.record.suspended)
        draft.touchZone(
          zone,
          { code: "published", health: "failing" },
          (record) => void Object.assign(record, { suspended: true }),
        );
      else if (!hasWorkingZone && zone.record.suspended)
        draft.touchZone(
          zone,
          { code: "published", health: "all_failing" },
          (record) => void delete record.suspended,
        );
    }
  }
}
