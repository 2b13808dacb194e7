import { groupBy } from "../../base/records.ts";
import type { Reason } from "../../schema/reason.ts";
import { inRemovalOrder } from "../placement/removal-order.ts";
import { isCurrent, isFailing, wasNeverProven, type ZoneEntry } from "../view/entries.ts";
import type { Rollout } from "../view/rollout.ts";
import type { Move, Retire, Wait } from "./intent.ts";

// What the strategies share.

/** The zones that no restart where they are could put right. */
export function forcedMoves({ service, staying, drifts }: Rollout): Map<ZoneEntry, Move> {
  const moves = new Map<ZoneEntry, Move>();
  const add = (zone: ZoneEntry, cause: Move["cause"], isRelease: boolean): void => {
    if (!moves.has(zone) && zone.sled.contact !== "foreign")
      moves.set(zone, { kind: "move", zone, cause, isRelease });
  };
  for (const [zone, { move }] of drifts) if (move) add(zone, move, false);
  for (const zone of crowdedAmong(staying, service.record.rules.max_per_sled)) add(zone, "crowded", false);
  for (const [zone, { release }] of drifts) if (release === "new_address") add(zone, "address", true);
  return moves;
}

/** The newest zones on each sled that has more than a lowered `max_per_sled` allows. */
function crowdedAmong(zones: readonly ZoneEntry[], maxPerSled: number | undefined): ZoneEntry[] {
  if (maxPerSled === undefined) return [];
  return [...groupBy(zones, ({ sled }) => sled).values()].flatMap((onSled) => onSled.slice(maxPerSled));
}

export function pinnedBy({ zone, cause }: Pick<Move, "zone" | "cause">): Wait {
  return { kind: "wait", zone, wait: { code: "data_pinned", outlook: "operator", cause } };
}

/** Retires as many of these zones as are past the number wanted. */
export function scaleDown({ service, wanted, drifts }: Rollout, zones: readonly ZoneEntry[]): Retire[] {
  if (zones.length <= wanted) return [];
  // What a foreign sled runs is not known, so its zones justify no removal elsewhere.
  const known = zones.filter(({ sled }) => sled.contact !== "foreign");
  const surplus: Retire[] = [];
  for (const zone of inRemovalOrder(service, known, {
    isOutdated: (zone) => drifts.has(zone),
    siblings: zones,
  })) {
    if (surplus.length >= known.length - wanted) break;
    // The failed trial of an earlier release makes way for the next one's.
    const isReplaced = isFailing(zone) && wasNeverProven(zone) && !isCurrent(zone, service);
    const reason: Reason = isReplaced
      ? { code: "replaced", cause: "outdated", failing: true }
      : { code: "scaled_down", want: wanted };
    surplus.push({ kind: "retire", zone, reason, isReplaced });
  }
  return surplus;
}
