import { cached } from "../../base/records.ts";
import type { ServiceEntry } from "../entries.ts";
import { hasBeenDropped } from "../files/has-been-dropped.ts";
import { Renderer } from "../files/renderer.ts";
import type { Workspace } from "../workspace.ts";

/** Expunges each retiring zone once other services' files, and its own cluster, have let it go. */
export function finishLeaving(workspace: Workspace): void {
  const renderer = new Renderer(workspace);
  const verdicts = new Map<ServiceEntry, boolean>();
  for (const service of workspace.restless) {
    for (const entry of service.zones) {
      if (entry.zone.leaving !== "to_stop") continue;
      if (service.service.membership?.departing.some(({ zone_id }) => zone_id === entry.zone.id)) continue;
      if (cached(verdicts, service, () => hasBeenDropped(workspace, renderer, service.name, "all_files"))) {
        workspace.expunge(entry, entry.zone.reason);
      } else {
        workspace.waits.forZone(entry, { code: "leaving_files", outlook: "blocked" });
      }
    }
  }
}
