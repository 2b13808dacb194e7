import type { Disk } from "../../schema/blueprint.ts";
import type { Workspace } from "../workspace.ts";

/** Decommissions each expunged disk and sled that has no zone left. */
export function decommission(workspace: Workspace): void {
  for (const home of workspace.sleds) {
    if (home.sled.disks.some(({ state }) => state === "expunged")) {
      const disks = home.sled.disks.map((disk): Disk => {
        const isDone = disk.state === "expunged" && !home.zones.some(({ zone }) => zone.disk_id === disk.id);
        return isDone ? { ...disk, state: "decommissioned" } : disk;
      });
      workspace.editSled(home, { disks });
    }
    if (home.sled.policy === "expunged" && home.zones.length === 0)
      workspace.editSled(home, { state: "decommissioned" });
  }
}
