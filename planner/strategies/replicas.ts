import { type Drift, isPinned } from "../view/drift.ts";
import { isCurrent, isFailing, type ZoneEntry } from "../view/entries.ts";
import { countsAgainst, type Rollout, type Sources } from "../view/rollout.ts";
import type { Intent, Move } from "./intent.ts";
import { forcedMoves, pinnedBy, scaleDown } from "./moves.ts";

/** Keeps a number of replicas. One that needs a new process is replaced, unless its data holds it in place. */
export function replicas(rollout: Rollout, sources: Sources): Intent[] {
  const { service, staying, drifts, wanted } = rollout;
  const forced = forcedMoves(rollout);
  const moves = new Map<ZoneEntry, Move>();
  const intents: (Intent & { zone?: ZoneEntry })[] = [];
  for (const [zone, move] of forced) {
    if (isPinned(zone, service)) intents.push(pinnedBy(move));
    else moves.set(zone, move);
  }
  for (const [zone, drift] of drifts) {
    const isReplaceable = !isPinned(zone, service) && zone.sled.contact !== "foreign";
    const needsRestart = drift.stale.length > 0;
    const restartsInPlace = needsRestart && (!isReplaceable || mustRefreshInPlace(zone, drift, sources));
    // A successor changes the lists of a cycle, and that must not call off the move that it was added for.
    const isStale = restartsInPlace ? drift.stale.includes("address") && !isFailing(zone) : needsRestart;
    const needsNewZone = drift.release === "restart" || drift.release === "more_room" || isStale;
    if (isReplaceable && needsNewZone && !moves.has(zone))
      moves.set(zone, { kind: "move", zone, cause: "outdated", isRelease: !isStale });
    if (restartsInPlace || drift.release === "settings" || (!moves.has(zone) && drift.release !== "none"))
      intents.push({ kind: "update", zone, keepsRevision: moves.has(zone) && drift.release !== "settings" });
  }

  // Mid-rollout there may be a full set of each kind, so each is scaled down on its own.
  const unmoved = moves.size > 0 ? staying.filter((zone) => !moves.has(zone)) : staying;
  const hasStandIns = service.record.failing && !service.revision.spec.storage;
  // A failed trial does not turn into a replica by falling silent.
  const isFailedTrial = (zone: ZoneEntry): boolean =>
    zone.stage.kind === "silent" ? isCurrent(zone, service) : countsAgainst(zone, service);
  const failed = hasStandIns ? unmoved.filter(isFailedTrial) : [];
  const kept = hasStandIns ? unmoved.filter((zone) => !isFailedTrial(zone)) : unmoved;
  const movesFor = (isRelease: boolean): ZoneEntry[] =>
    [...moves.values()].flatMap((move) => (move.isRelease === isRelease ? move.zone : []));
  const surplus = [kept, failed, movesFor(true), movesFor(false)].flatMap((zones) =>
    scaleDown(rollout, zones),
  );
  const retired = new Set<ZoneEntry | undefined>(surplus.map(({ zone }) => zone));
  const missing = wanted - (staying.length - surplus.length);
  return [
    ...surplus,
    ...[...moves.values(), ...intents].filter(({ zone }) => !retired.has(zone)),
    ...(missing > 0 ? [{ kind: "add", count: missing } as const] : []),
  ];
}

/**
 * On a cycle, each replacement would change the lists that called for it, without end. And a failing zone
 * may well be failing for its old list: it has nothing to lose by a restart.
 */
function mustRefreshInPlace(zone: ZoneEntry, { stale }: Drift, { wiring }: Sources): boolean {
  return (
    isFailing(zone) || (stale.includes("files") && wiring.restartCycleOf(zone.record.service).length > 0)
  );
}
