import type { Reason } from "../../schema/reason.ts";
import type { ReconcileContext } from "../context.ts";
import { inRemovalOrder } from "../placement/removal-order.ts";
import type { Move } from "../strategies/intent.ts";
import { isFailing, wasNeverProven, type ZoneEntry } from "../view/entries.ts";
import type { Rollout } from "../view/rollout.ts";
import { demandOf } from "./add.ts";
import type { Budget } from "./budget.ts";
import { mustAwaitTurnOnCycle } from "./readers.ts";
import { beginStop } from "./stop.ts";
import { limitsFor } from "./surge.ts";

/** Whether a move may get a successor now. */
export function mayGetSuccessor({ blocker, nextRevision }: Rollout, { isRelease }: Move): boolean {
  return nextRevision !== undefined && !(isRelease && blocker);
}

/** Stops the zones that can give way now. `ceiling` is how many zones may run at once. */
export function giveWay(
  context: ReconcileContext,
  rollout: Rollout,
  budget: Budget,
  moves: readonly Move[],
  ceiling: number,
): void {
  const { service, wanted } = rollout;
  if (moves.length === 0 || mustAwaitTurnOnCycle(context, service.name)) return;
  // Those that must go on any revision have first call on the budget.
  for (const isRelease of [false, true]) {
    const byZone = new Map(
      moves.flatMap((move): [ZoneEntry, Move][] => (move.isRelease === isRelease ? [[move.zone, move]] : [])),
    );
    for (const zone of inRemovalOrder(service, [...byZone.keys()])) {
      const move = byZone.get(zone) as Move;
      const isSurplus = !move.stopsFirst && budget.staying > ceiling && budget.isRedundant(zone);
      if (!isSurplus && !mayGiveWay(context, rollout, budget, move)) continue;
      const isReplaced = mayGetSuccessor(rollout, move) || !move.isRelease;
      budget.spend(zone, "stops");
      beginStop(
        context,
        zone,
        isReplaced ? reasonToGo(rollout, move) : { code: "scaled_down", want: wanted },
        isReplaced,
      );
    }
  }
}

function mayGiveWay(context: ReconcileContext, rollout: Rollout, budget: Budget, move: Move): boolean {
  const { zone, isRelease, stopsFirst, cause } = move;
  if (isRelease && rollout.blocker) return false;
  if (budget.isRedundant(zone)) return true;
  const isWorthless = isFailing(zone) && wasNeverProven(zone);
  if (!isWorthless && !(rollout.nextRevision && budget.mayTrade(zone))) return false;
  const isSpare = budget.mayReplace(zone, limitsFor(rollout, move).maxUnavailable);
  if (!stopsFirst) return isSpare;
  const obstacle = cause === "address" && context.placer.addressObstacle(demandOf(rollout));
  if (obstacle) context.notes.zoneWaits(zone, { code: "cannot_restart", outlook: "operator", obstacle });
  // A zone that is starting may be this one's successor, and is worth the wait.
  return !obstacle && (isSpare || (!budget.hasStartingZones && budget.mayTakeDown(zone)));
}

function reasonToGo(rollout: Rollout, move: Move): Reason {
  if (move.stopsFirst && move.cause === "labels") return { code: "not_wanted_here", cause: "labels" };
  if (move.stopsFirst && move.cause === "crowded") return { code: "not_wanted_here", cause: "surplus" };
  return { code: "replaced", ...causeOf(rollout, move), failing: isFailing(move.zone) };
}

export function causeOf(
  { drifts, blocker }: Rollout,
  { zone, cause }: Move,
): Pick<Move, "cause"> & { fields?: string[] } {
  const { release, stale = [] } = drifts.get(zone) ?? {};
  if (cause !== "outdated" || (release === "restart" && !blocker)) return { cause };
  const fields = release === "more_room" && !blocker ? ["resources"] : [...stale];
  return fields.length > 0 ? { cause, fields } : { cause };
}
