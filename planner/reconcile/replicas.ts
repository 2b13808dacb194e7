import type { MoveCause, Reason } from "../../schema/reason.ts";
import {
  healthyCount,
  isHealthy,
  isLingering,
  isStaying,
  stayingCount,
  wake,
  type ZoneEntry,
} from "../entries.ts";
import { inRemovalOrder } from "../placement/removal-order.ts";
import type { Shortfall } from "../placement/shortfall.ts";
import { limitsOf } from "./restart-budget.ts";
import { restartInPlace } from "./restart-in-place.ts";
import { reportPinned, type SortedZones, sortZones, surplusUrgency } from "./sort-zones.ts";
import { reportShortfall, type Turn } from "./turn.ts";

/**
 * Keeps a service at its number of replicas. Two bounds hold all the way: the healthy zones are not
 * brought below `replicas - max_unavailable`, nor the running ones above `replicas + surge`.
 */
export function reconcileReplicas(turn: Turn): void {
  const { service, workspace } = turn;
  let sorted = sortZones(turn);
  // With too many zones, any of them may be the one to go.
  if (service.resting.length > 0 && service.resting.length + sorted.keep.length > service.wanted) {
    wake(service);
    sorted = sortZones(turn);
  }
  scaleDown(turn, sorted);
  retireReplaced(turn, sorted);
  const shortfall = addMissing(turn, sorted);

  const keep = sorted.keep.filter(isStaying);
  const go = [...sorted.go.keys()].filter(isStaying);
  const total = stayingCount(service);
  const { surge, maxUnavailable } = limitsOf(service);
  const isIdle = total <= service.wanted && !service.zones.some(isLingering);
  const hasNoRoom = isIdle && (shortfall ? !shortfall.isPassing : surge + maxUnavailable === 0);
  const inPlace = [...keep, ...(hasNoRoom ? go : [])].filter(
    (entry) => turn.mayRoll && sorted.restartable.has(entry),
  );
  restartInPlace(turn, inPlace);

  // An outdated zone that restarts where it is needs no other place.
  const restarting = new Set(inPlace);
  const waiting = go.filter(
    (entry) => mayGo(turn, sorted, entry) && !(restarting.has(entry) && sorted.go.get(entry) === "outdated"),
  );
  const unplaced = Math.max(service.wanted - total, isIdle ? waiting.length : 0);
  if (shortfall && unplaced > 0) reportShortfall(turn, unplaced, shortfall);
  for (const entry of waiting) {
    if (hasNoRoom && sorted.go.get(entry) === "rebalance") {
      workspace.editZone(entry, { moving: undefined }, { code: "move_cancelled" });
    } else if (!shortfall || !isIdle) {
      workspace.waits.forZone(entry, {
        code: "budget",
        outlook: "blocked",
        cause: sorted.go.get(entry) ?? "outdated",
      });
    }
  }
  reportPinned(turn, sorted);
}

function mayGo(turn: Turn, { go }: SortedZones, entry: ZoneEntry): boolean {
  return turn.mayRoll || go.get(entry) !== "outdated";
}

/**
 * A drain takes nothing down before its replacement is up, and nor does any move while the rollout is
 * held. Those need a surge whatever the limits say.
 */
function limitsFor(turn: Turn, cause: MoveCause): { surge: number; maxUnavailable: number } {
  const limits = limitsOf(turn.service);
  const needsSurge =
    cause === "drain" || (cause !== "outdated" && (limits.maxUnavailable === 0 || !turn.mayRoll));
  return needsSurge ? { surge: Math.max(1, limits.surge), maxUnavailable: 0 } : limits;
}

function surgeOf(turn: Turn, { go }: SortedZones): number {
  return Math.max(
    limitsOf(turn.service).surge,
    ...[...new Set(go.values())].map((cause) => limitsFor(turn, cause).surge),
  );
}

function scaleDown({ workspace, service }: Turn, sorted: SortedZones): void {
  let surplus = sorted.keep.length - service.wanted;
  if (surplus <= 0) return;
  // What a foreign sled runs is not known, so its zones justify no removal elsewhere.
  const known = sorted.keep.filter(({ home }) => home.contact !== "foreign");
  surplus -= sorted.keep.length - known.length;
  for (const entry of inRemovalOrder(service, known, surplusUrgency(sorted), sorted.keep)) {
    if (surplus-- <= 0) break;
    workspace.retire(entry, { code: "scaled_down", want: service.wanted });
  }
}

function retireReplaced(turn: Turn, sorted: SortedZones): void {
  if (sorted.go.size === 0) return;
  const { workspace, service } = turn;
  const ceiling = service.wanted + surgeOf(turn, sorted);
  let healthy = healthyCount(service);
  let total = stayingCount(service);
  let old = sorted.go.size;
  for (const entry of inRemovalOrder(service, [...sorted.go.keys()])) {
    const cause = sorted.go.get(entry) ?? "outdated";
    const isSurplus = total > ceiling || old > service.wanted;
    if (!mayGo(turn, sorted, entry) && !isSurplus) continue;
    const failing = entry.condition === "failing";
    const floor = service.wanted - (turn.mayRoll ? limitsFor(turn, cause).maxUnavailable : 0);
    // A silent or unproven zone may be serving, so it stays until the others are enough without it.
    const isSpare = isHealthy(entry) ? healthy > floor : healthy >= service.wanted || isSurplus;
    if (!failing && !isSpare) continue;
    workspace.retire(
      entry,
      isSurplus ? { code: "scaled_down", want: service.wanted } : { code: "replaced", cause, failing },
    );
    if (isHealthy(entry)) healthy--;
    total--;
    old--;
  }
}

function addMissing(turn: Turn, sorted: SortedZones): Shortfall | undefined {
  const { service, placer, workspace } = turn;
  if (!turn.mayAdd) return undefined;
  const total = stayingCount(service);
  const movers = [...sorted.go.keys()].filter((entry) => isStaying(entry) && mayGo(turn, sorted, entry));
  const missing = service.wanted - (total - movers.length);
  if (missing <= 0) return undefined;
  const lingering = service.zones.filter(isLingering);
  const count = Math.min(missing, service.wanted + surgeOf(turn, sorted) - total - lingering.length);
  for (const entry of count <= 0 && movers.length === 0 ? lingering : []) {
    workspace.waits.forZone(entry, { code: "budget", outlook: "blocked", cause: "outdated" });
  }
  const leaving = new Set(movers);
  const kin = service.zones.filter((entry) => isStaying(entry) && !leaving.has(entry));
  const reasonFor = (index: number): Reason => {
    const have = total + index;
    const mover = have < service.wanted ? undefined : movers[have - service.wanted];
    if (mover) return { code: "replacement", cause: sorted.go.get(mover) ?? "outdated" };
    return { code: "below_replicas", have, want: service.wanted };
  };
  return placer.addReplicas(service, count, kin, reasonFor).shortfall;
}
