import { must } from "../../base/errors.ts";
import { sightingOf } from "../../schema/inventory.ts";
import type { SledEntry } from "../entries.ts";
import { hasReconciled } from "../evidence.ts";
import type { Workspace } from "../workspace.ts";

/** Marks an expunged zone ready for cleanup, on evidence that it cannot be running. */
export function confirmCleanup(workspace: Workspace): void {
  for (const entry of workspace.expunged) {
    const { zone, home, report } = entry;
    if (zone.ready_for_cleanup) continue;
    const generation = must(zone.expunged_at, "generation of an expunged zone");
    if (isOff(workspace, home)) {
      workspace.touchZone(entry, { ready_for_cleanup: true }, { code: "sled_off" });
    } else if (!entry.edited && !report && hasReconciled(home, generation)) {
      workspace.editZone(entry, { ready_for_cleanup: true }, { code: "confirmed_gone", generation });
    }
  }
}

/** Expunging a silent sled is the operator's word that it is off. Earlier silence does not count. */
function isOff({ input }: Workspace, { name, sled, wanted, report }: SledEntry): boolean {
  if (sled.policy !== "expunged" || input.inventory.policy_version < (wanted.expunged_in ?? 0)) return false;
  // An answer from another machine under this name, or from a wiped one, says the same.
  const isAbsent = !report || (!report.stored && report.zones.length === 0);
  return isAbsent && sightingOf(input.inventory, name, sled.incarnation) !== undefined;
}
