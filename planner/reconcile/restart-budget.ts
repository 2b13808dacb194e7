import { countOf } from "../../base/records.ts";
import { majorityOf } from "../../schema/membership.ts";
import type { MoveCause } from "../../schema/reason.ts";
import { healthyCount, isLingering, type ServiceEntry, stayingCount, type ZoneEntry } from "../entries.ts";
import { inRemovalOrder } from "../placement/removal-order.ts";
import type { Workspace } from "../workspace.ts";

export function limitsOf({ service, wanted }: ServiceEntry): { surge: number; maxUnavailable: number } {
  const resolve = (budget: string, round: (count: number) => number): number =>
    budget.endsWith("%") ? round((wanted * Number.parseInt(budget, 10)) / 100) : Number(budget);
  const { surge, max_unavailable } = service.rules.update;
  return { surge: resolve(surge, Math.ceil), maxUnavailable: resolve(max_unavailable, Math.floor) };
}

/** How many more zones may go down: `max_unavailable` but at least one, less those that are down now. */
function budgetOf(service: ServiceEntry): number {
  const healthy = healthyCount(service);
  const expected = Math.min(service.wanted, stayingCount(service) + countOf(service.zones, isLingering));
  const budget = Math.max(1, limitsOf(service).maxUnavailable) - Math.max(0, expected - healthy);
  const { membership } = service.service;
  if (!membership) return budget;
  const { members, departing } = membership;
  if (departing.length > 0 || members.some(({ stage }) => stage === "joining")) return Math.min(budget, 0);
  // A cluster of one or two has no member to spare. It takes turns all the same, or could never change.
  const spare = members.length <= 2 ? healthy - members.length + 1 : healthy - majorityOf(members.length);
  return Math.min(budget, spare);
}

/**
 * Offers zones to `takeDown`, as many as may be down at once. It answers whether it took the zone.
 * A failing zone costs nothing and goes first. A silent one is left alone.
 */
export function withinRestartBudget(
  workspace: Workspace,
  service: ServiceEntry,
  candidates: readonly ZoneEntry[],
  cause: MoveCause,
  takeDown: (entry: ZoneEntry) => boolean,
): void {
  if (candidates.length === 0) return;
  let budget = budgetOf(service);
  for (const entry of inRemovalOrder(service, candidates)) {
    const { condition, zone } = entry;
    // One that is not yet proven is already counted as down, though it may well be serving.
    const cost = condition === "healthy" ? 1 : 0;
    const isFree = condition === "failing" || zone.leaving === "to_restart";
    if (condition === "silent" || (!isFree && budget < cost)) {
      workspace.waits.forZone(entry, { code: "budget", outlook: "blocked", cause });
    } else if (takeDown(entry)) {
      budget -= cost;
      entry.condition = "starting";
    }
  }
}
