import { countOf } from "../../base/records.ts";
import { millisecondsOf } from "../../base/units.ts";
import type { Workspace } from "../workspace.ts";

/**
 * Gives up on zones without storage whose sled has been silent past `replace_after`. When much of
 * the fleet is silent at once the fault is probably on our side, and nothing is given up.
 */
export function replaceSilent(workspace: Workspace): void {
  const inUse = workspace.sleds.filter(({ sled }) => sled.policy !== "expunged");
  const silent = inUse.filter(({ sighting }) => sighting?.status === "silent");
  const isSuspended = silent.length > 1 && silent.length * 3 > inUse.length;
  for (const home of silent) {
    const overdue = countOf(home.zones, (entry) => {
      const after = workspace.services.get(entry.zone.service)?.service.rules.replace_after;
      if (!after || entry.zone.disk_id || entry.zone.disposition === "expunged") return false;
      if (home.silentMs < millisecondsOf(after)) {
        workspace.waits.forZone(entry, {
          code: "replacement_due",
          outlook: isSuspended ? "blocked" : "soon",
          after,
        });
        return false;
      }
      if (!isSuspended) workspace.expunge(entry, { code: "sled_silent", after });
      return true;
    });
    if (isSuspended && overdue > 0) {
      workspace.waits.forSled(home.name, {
        code: "replacement_suspended",
        outlook: "operator",
        silent: silent.length,
        total: inUse.length,
      });
    }
  }
}
