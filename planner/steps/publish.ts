import { isHealthy } from "../entries.ts";
import type { Workspace } from "../workspace.ts";

/**
 * Lets other services' files list a zone once it has been healthy. It stays listed through later
 * failures, since files that followed every failed check would never be at rest.
 */
export function publish(workspace: Workspace): void {
  for (const name of workspace.listed) {
    for (const entry of workspace.services.get(name)?.zones ?? []) {
      const { published, leaving, disposition } = entry.zone;
      if (!published && !leaving && disposition === "in_service" && isHealthy(entry)) {
        workspace.touchZone(entry, { published: true }, { code: "published" });
      }
    }
  }
}
