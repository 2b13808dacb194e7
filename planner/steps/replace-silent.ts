import { millisecondsOf } from "../../base/units.ts";
import type { PlanContext } from "../context.ts";
import { isInService } from "../view/entries.ts";

/**
 * Expunges zones without storage whose sled has been silent past `replace_after`: that is a standing order.
 * When much of the fleet is silent at once the fault is probably on our side, and nothing is given up.
 */
export function replaceSilent({ view, draft, notes }: PlanContext): void {
  const inUse = view.sleds.filter(({ record }) => record.policy !== "expunged");
  const silent = inUse.filter(({ sighting }) => sighting?.status === "silent");
  const isSuspended = silent.length > 1 && silent.length * 3 > inUse.length;
  for (const sled of silent) {
    let isOverdue = false;
    for (const zone of sled.zones) {
      const after = view.services.get(zone.record.service)?.record.rules.replace_after;
      if (!after || zone.record.disk_id || !isInService(zone)) continue;
      if (sled.silentMs < millisecondsOf(after))
        notes.zoneWaits(zone, { code: "replacement_due", outlook: isSuspended ? "blocked" : "soon", after });
      else if (isSuspended) isOverdue = true;
      else draft.expunge(zone, { code: "sled_silent", after });
    }
    if (isOverdue)
      notes.sledWaits(sled.name, {
        code: "replacement_suspended",
        outlook: "operator",
        silent: silent.length,
        total: inUse.length,
      });
  }
}
