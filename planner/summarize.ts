import type { FleetState, Report, Wait } from "../schema/report.ts";
import { healthyCount, stayingCount } from "./entries.ts";
import type { Workspace } from "./workspace.ts";

export function summarize(workspace: Workspace, changed: boolean): Report {
  const waiting = workspace.waits.all;
  return {
    state: workspace.conflicts.length > 0 ? "stuck" : changed ? "progressing" : stateOf(waiting),
    waiting,
    warnings: workspace.warnings,
    conflicts: workspace.conflicts,
    services: [...workspace.services.values()].map((service) => ({
      name: service.name,
      wanted: service.wanted,
      zones: stayingCount(service),
      healthy: healthyCount(service),
      outdated: service.outdated,
    })),
  };
}

function stateOf(waiting: readonly Wait[]): FleetState {
  if (waiting.some(({ outlook }) => outlook === "soon")) return "progressing";
  return waiting.every(({ outlook }) => outlook === "harmless") ? "converged" : "stuck";
}
