import type { Workspace } from "../workspace.ts";

/** Expunges the zones that the operator named, and those on an expunged sled or disk. */
export function expungeOnOrders(workspace: Workspace): void {
  for (const home of workspace.sleds) {
    if (!workspace.hasOrdersFor(home)) continue;
    const { sled } = home;
    const lostDisks = sled.disks.filter(({ state }) => state !== "active");
    for (const entry of home.zones) {
      if (sled.policy === "expunged") workspace.expunge(entry, { code: "sled_expunged" });
      else if (lostDisks.some(({ id }) => id === entry.zone.disk_id))
        workspace.expunge(entry, { code: "disk_expunged" });
      else if (workspace.orderedIds.has(entry.zone.id)) workspace.expunge(entry, { code: "ordered" });
    }
  }
}
