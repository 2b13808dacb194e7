import type { Zone } from "../../schema/blueprint.ts";
import { claimsOn } from "../claim-index.ts";
import type { Workspace } from "../workspace.ts";

/** Compares the zones' addresses with each other and with the claims. */
export function findConflicts(workspace: Workspace): void {
  const { sleds, input, conflicts, warnings } = workspace;
  // One claim for each zone and no other leaves nothing to find. New zones get only unused addresses.
  const { matched, unclaimed } = claimsOn(workspace);
  if (unclaimed.length === 0 && matched === input.claims.length) return;

  const holders = new Map<string, Zone>();
  const conflict = (address: string, zoneId: string, other: Zone, claimed: boolean): void => {
    conflicts.push({
      address,
      zone_id: zoneId,
      other_zone_id: other.id,
      other_address: other.address,
      claimed,
    });
  };
  for (const home of sleds) {
    for (const { zone } of home.zones) {
      if (zone.ready_for_cleanup || zone.address === home.sled.address) continue;
      if (workspace.revision(zone.revision).pool === undefined) continue;
      const other = holders.get(zone.address);
      if (other) conflict(zone.address, zone.id, other, false);
      holders.set(zone.address, zone);
    }
  }

  const doubtful = input.claims.filter(
    ({ kind, key, zone_id }) => kind === "hold" || holders.get(key)?.id !== zone_id,
  );
  if (doubtful.length === 0) return;
  const wanted = new Set(doubtful.map(({ zone_id }) => zone_id));
  const known = new Map<string, Zone>();
  for (const home of sleds)
    for (const { zone } of home.zones) if (wanted.has(zone.id)) known.set(zone.id, zone);
  for (const { kind, key, zone_id } of doubtful.toSorted((a, b) => (a.key < b.key ? -1 : 1))) {
    const zone = known.get(zone_id);
    if (!zone) warnings.push({ code: "stray_claim", zone_id, key });
    if (kind === "hold" || zone?.ready_for_cleanup) continue;
    const other = holders.get(key) ?? zone;
    if (other) conflict(key, zone_id, other, true);
  }
}
