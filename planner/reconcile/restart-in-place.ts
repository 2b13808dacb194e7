import type { ZoneEntry } from "../entries.ts";
import { hasBeenDropped } from "../files/has-been-dropped.ts";
import { Renderer } from "../files/renderer.ts";
import { withinRestartBudget } from "./restart-budget.ts";
import { assess, type Turn } from "./turn.ts";

/** Restarts outdated zones where they are. A zone that others list first leaves their files. */
export function restartInPlace(turn: Turn, outdated: readonly ZoneEntry[]): void {
  const { workspace, placer, service } = turn;
  let isDropped: boolean | undefined;
  withinRestartBudget(workspace, service, outdated, "outdated", (entry) => {
    const changes = placer.refit(service, entry);
    if (typeof changes === "string") {
      workspace.waits.forZone(entry, { code: "cannot_restart", outlook: "operator", obstacle: changes });
      return false;
    }
    turn.withdrawn.add(entry);
    if (workspace.isListed(entry) && entry.zone.published) {
      workspace.editZone(
        entry,
        { published: undefined, leaving: "to_restart" },
        { code: "withdrawn_to_restart" },
      );
      return true;
    }
    if (workspace.isListed(entry)) {
      isDropped ??= hasBeenDropped(workspace, new Renderer(workspace), service.name, "reloading_files");
      if (!isDropped) {
        workspace.waits.forZone(entry, { code: "leaving_files", outlook: "blocked" });
        return true;
      }
    }
    const fields = [...assess(turn, entry).restartFields];
    const restart = {
      ...changes,
      started_at: entry.home.nextGeneration,
      leaving: undefined,
      published: undefined,
    };
    placer.revise(service, entry, restart, { code: "restarted", fields });
    return true;
  });
}
