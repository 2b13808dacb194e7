import { countOf } from "../../base/records.ts";
import type { Move } from "../strategies/intent.ts";
import { hasCrashed, isCurrent, isProven, isStaying, type ZoneEntry } from "../view/entries.ts";
import { countsAgainst, type Rollout } from "../view/rollout.ts";
import { type Limits, limitsOf } from "./budget.ts";

/**
 * A drain takes nothing down before its replacement is up, and nor does any move while the rollout is blocked.
 * A zone that cannot be put right in place then needs a surge, whatever the limits say.
 */
export function limitsFor(rollout: Rollout, { cause }: Pick<Move, "cause">): Limits {
  const { surge, maxUnavailable } = limitsOf(rollout);
  const mayGoFirst = cause !== "drain" && !rollout.blocker && maxUnavailable > 0;
  if (mayGoFirst) return { surge, maxUnavailable };
  return { surge: cause === "outdated" ? surge : Math.max(1, surge), maxUnavailable: 0 };
}

export interface Surge {
  /** How many zones may run at once. */
  readonly ceiling: number;
  /** How many zones the service is short of, before any move. */
  readonly missing: number;
  /** How many to add now: missing ones first, and then successors. */
  readonly toAdd: number;
  /** Whether no zone is on its way in or out, so that waiting would make no room. */
  readonly isIdle: boolean;
}

/** `requested` is how many zones the strategy asked to add, and `moves` are those that may get a successor. */
export function surgeFor(rollout: Rollout, requested: number, moves: readonly Move[]): Surge {
  const { service, wanted } = rollout;
  const causes = [...new Set(moves.map(({ cause }) => cause))];
  const surge = Math.max(
    limitsOf(rollout).surge,
    ...causes.map((cause) => limitsFor(rollout, { cause }).surge),
  );
  const { staying, lingering } = service.tally;
  const failed = failedTrials(rollout, moves);
  const replicas = staying - failed;
  const missing = failed > 0 || moves.length > 0 ? wanted - replicas : requested;
  // A failed trial stays, so that it can be looked at or can recover. It must not keep a drain from its surge.
  const ceiling = wanted + surge + (moves.length > 0 && surge > 0 ? failed : 0);
  return {
    ceiling,
    missing,
    toAdd: Math.min(missing + moves.length, ceiling - staying - lingering),
    isIdle: replicas <= wanted && lingering === 0,
  };
}

/**
 * How many zones only show that the wanted revision fails, and so do not count as replicas. Stored ones do
 * count: a stand-in would have no data. So do retuned ones, whose process may well be serving, until a move needs cover.
 */
function failedTrials(rollout: Rollout, moves: readonly Move[]): number {
  const { service, nextRevision = service.revision } = rollout;
  const { needsProof, restartFields } = nextRevision.changeTo(service.revision);
  const needsCover = restartFields.length > 0 || (needsProof && moves.length > 0);
  if (!needsCover || service.revision.spec.storage || service.record.rules.per) return 0;
  const moving = new Set(moves.map(({ zone }) => zone));
  // One that only fails its check may be slow to start. Its place is kept for it, unless another needs filling.
  const isUrgent = moves.length > 0 || rollout.hasNewGap || service.record.stalled;
  const hasFailed = (zone: ZoneEntry): boolean =>
    countsAgainst(zone, service) && (isUrgent || hasCrashed(zone));
  const failed = countOf(service.zones, (zone) => isStaying(zone) && hasFailed(zone) && !moving.has(zone));
  // Once the revision has worked, a slow start within the budget is no reason to start the old one again.
  const hasWorked = service.zones.some((zone) => isProven(zone) && isCurrent(zone, service));
  return Math.max(0, failed - (hasWorked ? limitsOf(rollout).maxUnavailable : 0));
}
