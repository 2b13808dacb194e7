import type { ReconcileContext } from "../context.ts";
import type { Intent, Move, Retire, Update } from "../strategies/intent.ts";
import { isLingering, isStaying, type ZoneGroup } from "../view/entries.ts";
import type { Rollout } from "../view/rollout.ts";
import { type Additions, addAt, addReplicas, noteShortfall } from "./add.ts";
import { Budget } from "./budget.ts";
import { noteHeldBack } from "./held-back.ts";
import { mustAwaitTurnOnCycle } from "./readers.ts";
import { causeOf, giveWay, mayGetSuccessor } from "./replace.ts";
import { beginStop, finishStops } from "./stop.ts";
import { limitsFor, type Surge, surgeFor } from "./surge.ts";
import { applySettings, updateInPlace } from "./update-in-place.ts";

// Whatever starts, stops, restarts or retunes a zone by choice passes through this folder.

type Of<K extends Intent["kind"]> = Extract<Intent, { kind: K }>;

/** Carries out as much of one service's intents as is safe now, and says why the rest waits. */
export function passGate(context: ReconcileContext, rollout: Rollout, intents: readonly Intent[]): void {
  const all = <K extends Intent["kind"]>(kind: K): Of<K>[] =>
    intents.filter((intent): intent is Of<K> => intent.kind === kind);
  for (const intent of all("wait")) {
    if (intent.zone) context.notes.zoneWaits(intent.zone, intent.wait);
    else context.notes.serviceWaits(intent.wait);
  }
  const refreshes = retire(context, rollout, all("retire"));
  applySettings(context, rollout, all("update"));

  // What comes up is settled first: nothing goes down for a zone that could have been added beside it.
  const moves = all("move");
  const surging = moves.filter((move) => !move.stopsFirst && mayGetSuccessor(rollout, move));
  const [add] = all("add");
  const [addEach] = all("add_at");
  const surge = surgeFor(rollout, add?.count ?? 0, surging);
  const additions = addEach
    ? addAt(context, rollout, addEach)
    : addMissing(context, rollout, add, surging, surge);

  const budget = new Budget(rollout, additions.arePending);
  const inPlace = surging.filter((move) => mustStayInPlace(rollout, move, surge, additions));
  const restartsInstead = new Set(inPlace.filter(({ cause }) => cause === "outdated"));
  const replacing = moves.filter((move) => !restartsInstead.has(move));
  giveWay(context, rollout, budget, replacing, surge.ceiling);
  updateInPlace(context, rollout, budget, [
    ...all("update"),
    ...refreshes,
    ...inPlace.map(({ zone }): Update => ({ kind: "update", zone })),
  ]);
  finishStops(context, rollout.service);

  if (!addEach) noteUnplaced(context, rollout, add, replacing, surge, additions);
  noteWaiting(context, rollout, replacing, surge, additions);
}

/** A service that the policy no longer has skips the budget, but its zones still leave their readers first. */
export function removeService(context: ReconcileContext, group: ZoneGroup): void {
  for (const zone of group.zones.filter(isStaying)) beginStop(context, zone, { code: "service_removed" });
}

/**
 * These zones are past the number wanted, and the least healthy were chosen, so the budget has nothing to say.
 * Those that must await their turn still need new lists, since the service whose turn it is waits for that.
 */
function retire(
  context: ReconcileContext,
  { service, drifts }: Rollout,
  intents: readonly Retire[],
): Update[] {
  if (intents.length > 0 && mustAwaitTurnOnCycle(context, service.name)) {
    for (const { zone } of intents)
      context.notes.zoneWaits(zone, { code: "leaving_files", outlook: "blocked" });
    return intents.flatMap(({ zone }) =>
      drifts.get(zone)?.stale.length ? { kind: "update", zone, keepsRevision: true } : [],
    );
  }
  for (const { zone, reason, isReplaced } of intents) beginStop(context, zone, reason, isReplaced);
  return [];
}

function addMissing(
  context: ReconcileContext,
  rollout: Rollout,
  add: Of<"add"> | undefined,
  moves: readonly Move[],
  surge: Surge,
): Additions {
  const { service } = rollout;
  // A quorum limits itself to one change at a time.
  const count = service.revision.spec.quorum ? (add?.count ?? 0) : surge.toAdd;
  const leaving = new Set(add?.succeeds ?? moves.map(({ zone }) => zone));
  return addReplicas(context, rollout, { ...add, count }, leaving, (index) => {
    const move = moves[index - surge.missing];
    return add?.reason ?? (move && { code: "replacement", ...causeOf(rollout, move) });
  });
}

/** Whether a zone that was to be replaced has no room for that, and would be the better for a restart. */
function mustStayInPlace(
  rollout: Rollout,
  move: Move,
  { isIdle }: Surge,
  { shortfall, arePending }: Additions,
): boolean {
  const drift = rollout.drifts.get(move.zone);
  if (!isIdle || arePending || !drift || drift.move === "address" || drift.release === "new_address")
    return false;
  const { surge, maxUnavailable } = limitsFor(rollout, move);
  return shortfall !== undefined || surge + maxUnavailable === 0;
}

function noteUnplaced(
  context: ReconcileContext,
  rollout: Rollout,
  add: Of<"add"> | undefined,
  moves: readonly Move[],
  { isIdle }: Surge,
  { shortfall }: Additions,
): void {
  if (!shortfall) return;
  const { service, wanted, staying } = rollout;
  const stuck = isIdle
    ? moves.filter((move) => isStaying(move.zone) && mayGetSuccessor(rollout, move)).length
    : 0;
  const count = Math.max(wanted - service.tally.staying, stuck, add?.reason ? 1 : 0);
  if (count > 0) noteShortfall(context, rollout, count, shortfall);
  // The room that a rebalance was planned with has gone.
  for (const zone of isIdle && !shortfall.isTemporary ? staying : []) {
    if (zone.record.moving && isStaying(zone))
      context.draft.editZone(zone, { code: "move_cancelled" }, (record) => void delete record.moving);
  }
}

function noteWaiting(
  context: ReconcileContext,
  rollout: Rollout,
  moves: readonly Move[],
  surge: Surge,
  { shortfall }: Additions,
): void {
  const { service, blocker, verdict } = rollout;
  for (const move of moves) {
    const isUnplaced = shortfall && surge.isIdle && !move.stopsFirst && mayGetSuccessor(rollout, move);
    const isForRevision = move.isRelease && (blocker !== undefined || verdict !== "proven");
    if (isStaying(move.zone) && !isUnplaced)
      noteHeldBack(context, rollout, move.zone, move.cause, isForRevision);
  }
  if (moves.length === 0 && surge.missing > 0 && surge.toAdd <= 0)
    for (const zone of service.zones.filter(isLingering))
      noteHeldBack(context, rollout, zone, "outdated", false);
}
