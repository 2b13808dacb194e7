import { claimsOfZone } from "../claim-index.ts";
import type { Workspace } from "../workspace.ts";

/**
 * Drops the zones that were ready for cleanup in the parent, and that nothing claims. Any sooner,
 * and an executor of the parent could still record a claim for a zone that no blueprint knows.
 */
export function prune(workspace: Workspace): void {
  const ready = workspace.expunged.filter(
    ({ zone, home, edited }) => zone.ready_for_cleanup && !edited && home.contact !== "foreign",
  );
  const pruned = new Set(
    ready.filter(({ zone }) => claimsOfZone(workspace.input.claims, zone.id).length === 0),
  );
  for (const home of new Set([...pruned].map((entry) => entry.home))) {
    home.zones = home.zones.filter((entry) => !pruned.has(entry));
    home.edited = true;
  }
  workspace.expunged = workspace.expunged.filter((entry) => !pruned.has(entry));
}
