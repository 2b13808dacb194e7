import type { PlanContext } from "../context.ts";

/** Decommissions each expunged disk and sled that has no zone left. */
export function decommission({ view, draft }: PlanContext): void {
  for (const sled of view.sleds) {
    const { policy, disks } = sled.record;
    if (policy !== "expunged" && !disks.some(({ state }) => state === "expunged")) continue;
    const inUse = new Set(sled.zones.map(({ record }) => record.disk_id));
    draft.editSled(sled, (record) => {
      for (const disk of record.disks)
        if (disk.state === "expunged" && !inUse.has(disk.id)) disk.state = "decommissioned";
      if (policy === "expunged" && inUse.size === 0) record.state = "decommissioned";
    });
  }
}
