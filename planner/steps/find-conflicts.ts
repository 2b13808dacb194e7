import { compareText } from "../../base/records.ts";
import type { Zone } from "../../schema/blueprint.ts";
import type { PlanContext } from "../context.ts";

/** Compares the zones' addresses with each other and with the claims. */
export function findConflicts({ view, notes }: PlanContext): void {
  const { sleds, claims } = view;
  // One claim for each zone and no other leaves nothing to find. New zones get only unused addresses.
  const { unclaimed, hasOthers } = claims.compareWith(sleds.map(({ contents }) => contents));
  if (unclaimed.length === 0 && !hasOthers) return;

  const holders = new Map<string, Zone>();
  const conflict = (address: string, zone_id: string, other: Zone, claimed: boolean): void => {
    notes.conflicts.push({
      address,
      zone_id,
      other_zone_id: other.id,
      other_address: other.address,
      claimed,
    });
  };
  for (const sled of sleds) {
    for (const zone of view.usageOf(sled).pooled) {
      const other = holders.get(zone.address);
      if (other) conflict(zone.address, zone.id, other, false);
      holders.set(zone.address, zone);
    }
  }

  const doubtful = claims.all.filter(
    ({ kind, key, zone_id }) => kind === "hold" || holders.get(key)?.id !== zone_id,
  );
  if (doubtful.length === 0) return;
  const wanted = new Set(doubtful.map(({ zone_id }) => zone_id));
  const known = new Map<string, Zone>();
  for (const sled of sleds) {
    if (!sled.record.zones.some(({ id }) => wanted.has(id))) continue;
    for (const { record } of sled.zones) known.set(record.id, record);
  }
  for (const { kind, key, zone_id } of doubtful.sort((a, b) => compareText(a.key, b.key))) {
    const zone = known.get(zone_id);
    if (!zone) notes.warnings.push({ code: "stray_claim", zone_id, key });
    if (kind === "hold" || zone?.ready_for_cleanup) continue;
    const other = holders.get(key) ?? zone;
    if (other) conflict(key, zone_id, other, true);
  }
}
