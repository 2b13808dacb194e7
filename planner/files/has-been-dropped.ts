import { isStaying, type ZoneEntry } from "../entries.ts";
import { mayAnswerSoon } from "../evidence.ts";
import type { Workspace } from "../workspace.ts";
import type { Renderer } from "./renderer.ts";
import { type FileTemplate, servicesListedBy, templatesOf } from "./templates.ts";

/**
 * Whether every zone whose files list the service is known to have taken up their latest content.
 * A reader that is failing, or whose sled has been silent for long, is not waited for.
 *
 * A zone that will be back after a restart waits only for files that reload. Files that restart
 * their reader need that reader's budget, and two services could each wait for the other's.
 */
export function hasBeenDropped(
  workspace: Workspace,
  renderer: Renderer,
  service: string,
  scope: "all_files" | "reloading_files",
): boolean {
  const matters = (file: FileTemplate): boolean =>
    (file.reloads || scope === "all_files") && servicesListedBy(file).includes(service);
  const isBehind = (entry: ZoneEntry): boolean => {
    const { zone, home, report, condition } = entry;
    if (!zone.files || !isStaying(entry) || condition === "failing" || !mayAnswerSoon(home)) return false;
    if (!templatesOf(workspace.revision(zone.revision)).some(matters)) return false;
    return (report?.generation ?? 0) < (zone.files_at ?? 0) || renderer.staleFiles(entry).some(matters);
  };
  return workspace.restless.every((reader) => reader.name === service || !reader.zones.some(isBehind));
}
