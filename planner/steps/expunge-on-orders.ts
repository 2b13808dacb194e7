import type { PlanContext } from "../context.ts";

/** Expunges the zones that the operator named, and those on an expunged sled or disk. This skips the gate. */
export function expungeOnOrders({ view, draft }: PlanContext): void {
  const ordered = new Set(view.input.policy.expunged_zone_ids);
  for (const sled of view.sleds) {
    const { policy, disks, zones } = sled.record;
    const lostDisks = disks.filter(({ state }) => state !== "active");
    const hasOrders =
      policy === "expunged" ||
      lostDisks.length > 0 ||
      (ordered.size > 0 && zones.some(({ id }) => ordered.has(id)));
    if (!hasOrders) continue;
    for (const zone of sled.zones) {
      if (policy === "expunged") draft.expunge(zone, { code: "sled_expunged" });
      else if (lostDisks.some(({ id }) => id === zone.record.disk_id))
        draft.expunge(zone, { code: "disk_expunged" });
      else if (ordered.has(zone.record.id)) draft.expunge(zone, { code: "ordered" });
    }
  }
}
