import type { PlanContext } from "../context.ts";
import { isFailing, isProven, type ServiceEntry } from "../view/entries.ts";
import { isListed } from "../view/lists.ts";

/**
 * Lets other services' files list each proven zone of these services, and takes failing ones out of the
 * files that reload. If that would leave none, all stay: the fault may be the check's, and nothing is better.
 */
export function publish({ draft }: PlanContext, services: readonly ServiceEntry[]): void {
  for (const { zones } of services) {
    for (const zone of zones) {
      if (!isProven(zone) || isListed(zone, true)) continue;
      draft.touchZone(zone, { code: "published" }, (record) => {
        record.published = true;
        delete record.suspended;
      });
    }
    const hasOthers = zones.some(
      (zone) => isListed(zone, true) && (isProven(zone) || zone.stage.kind === "starting"),
    );
    for (const zone of zones) {
      if (!isFailing(zone) || !zone.record.published || isListed(zone, true) !== hasOthers) continue;
      draft.touchZone(
        zone,
        { code: "published", health: hasOthers ? "failing" : "all_failing" },
        (record) => {
          if (hasOthers) record.suspended = true;
          else delete record.suspended;
        },
      );
    }
  }
}
