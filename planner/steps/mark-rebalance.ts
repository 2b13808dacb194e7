import { isStaying } from "../entries.ts";
import type { Placer } from "../placement/placer.ts";
import type { Workspace } from "../workspace.ts";

/** Marks the fewest zones whose moving evens out each service. Later plans move them, within limits. */
export function markRebalance(workspace: Workspace, placer: Placer): void {
  if (!workspace.input.rebalance) return;
  const undo: (() => void)[] = [];
  for (const service of workspace.restless) {
    const zones = service.zones.filter(isStaying);
    const isMovable =
      service.service.rules.replicas !== undefined && (!service.revision.storage || service.revision.quorum);
    // A service that is already on the move will be placed afresh anyway.
    const isAtRest =
      zones.length === service.wanted &&
      zones.every(({ zone }) => !zone.moving && zone.revision === service.service.revision);
    if (!isMovable || !isAtRest) continue;
    for (const entry of placer.evenOut(service, undo))
      workspace.editZone(entry, { moving: true }, { code: "marked_to_move" });
  }
  for (const step of undo.reverse()) step();
}
