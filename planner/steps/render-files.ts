import { lookup } from "../../base/records.ts";
import type { ServiceEntry, ZoneEntry } from "../entries.ts";
import { Renderer } from "../files/renderer.ts";
import { templatesOf } from "../files/templates.ts";
import { withinRestartBudget } from "../reconcile/restart-budget.ts";
import type { Workspace } from "../workspace.ts";

/** Renders each zone's files. Those that reload change at once; those that restart take turns. */
export function renderFiles(workspace: Workspace): void {
  const renderer = new Renderer(workspace);
  for (const service of workspace.restless) {
    const toRestart: ZoneEntry[] = [];
    const hasTemplates = templatesOf(service.revision).length > 0;
    for (const entry of service.zones) {
      if (!hasTemplates && !entry.zone.files && entry.zone.revision === service.service.revision) continue;
      const stale = renderer.staleFiles(entry);
      if (stale.length === 0) continue;
      const isStarting = entry.zone.started_at === entry.home.nextGeneration;
      const atOnce = stale.filter(({ reloads }) => reloads || isStarting).map(({ name }) => name);
      if (atOnce.length > 0) {
        const changes = { files: filesWith(renderer, entry, atOnce), files_at: entry.home.nextGeneration };
        workspace.touchZone(entry, changes, { code: "files_changed", files: atOnce });
      }
      if (atOnce.length < stale.length && !entry.zone.leaving) toRestart.push(entry);
    }
    if (toRestart.length > 0) restartForFiles(workspace, renderer, service, toRestart);
  }
}

function restartForFiles(
  workspace: Workspace,
  renderer: Renderer,
  service: ServiceEntry,
  zones: ZoneEntry[],
): void {
  withinRestartBudget(workspace, service, zones, "outdated", (entry) => {
    const at = entry.home.nextGeneration;
    const changes = { files: renderer.filesOf(entry), files_at: at, started_at: at };
    workspace.editZone(entry, changes, { code: "restarted", fields: ["files"] });
    return true;
  });
}

function filesWith(
  renderer: Renderer,
  entry: ZoneEntry,
  names: readonly string[],
): Record<string, string> | undefined {
  const rendered = renderer.filesOf(entry) ?? {};
  const kept = Object.entries(entry.zone.files ?? {}).filter(([name]) => !names.includes(name));
  const taken = Object.entries(rendered).filter(([name]) => names.includes(name) && lookup(rendered, name));
  return kept.length + taken.length > 0 ? Object.fromEntries([...kept, ...taken]) : undefined;
}
