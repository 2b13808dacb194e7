import { countOf } from "../schema/records.ts";
import type { FleetState, Report, Wait } from "../schema/report.ts";
import { isHealthy, isStaying } from "./entries.ts";
import type { Workspace } from "./workspace.ts";

export function summarize(workspace: Workspace, changed: boolean): Report {
  const waiting = workspace.waits.all;
  return {
    state: workspace.conflicts.length > 0 ? "stuck" : changed ? "progressing" : stateOf(waiting),
    waiting,
    warnings: workspace.warnings,
    conflicts: workspace.conflicts,
    services: [...workspace.services.values()].map(({ name, wanted, zones, outdated, isAtRest }) => ({
      name,
      wanted,
      zones: isAtRest ? wanted : countOf(zones, isStaying),
      healthy: isAtRest ? wanted : countOf(zones, (entry) => isHealthy(entry) && isStaying(entry)),
      outdated,
    })),
  };
}

function stateOf(waiting: readonly Wait[]): FleetState {
  if (waiting.some(({ outlook }) => outlook === "soon")) return "progressing";
  return waiting.every(({ outlook }) => outlook === "harmless") ? "converged" : "stuck";
}
