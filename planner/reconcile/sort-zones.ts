import { groupBy } from "../../base/records.ts";
import type { MoveCause } from "../../schema/reason.ts";
import { isStaying, type ZoneEntry } from "../entries.ts";
import { urgencyOf } from "../placement/removal-order.ts";
import { assess, isPinned, type Turn } from "./turn.ts";

/** A replicated service's zones, by what must happen to each. */
export interface SortedZones {
  /** Zones that stay where they are, though some may have to restart. */
  readonly keep: ZoneEntry[];
  /** Zones that must give way to a new one, and why. */
  readonly go: Map<ZoneEntry, MoveCause>;
  /** Zones of either kind that a restart where they are would bring up to date. */
  readonly restartable: Set<ZoneEntry>;
  /** Zones that should move, but that their data holds in place. */
  readonly pinned: Map<ZoneEntry, MoveCause>;
}

export function sortZones(turn: Turn): SortedZones {
  const { service } = turn;
  const zones = service.zones.filter(isStaying);
  const crowded = crowdedZones(zones, service.service.rules.max_per_sled);
  const sorted: SortedZones = { keep: [], go: new Map(), restartable: new Set(), pinned: new Map() };
  for (const entry of zones) {
    const { restartFields, move = crowded.has(entry) ? "crowded" : undefined } = assess(turn, entry);
    const isOutdated = restartFields.length > 0;
    if (isOutdated && move !== "address") sorted.restartable.add(entry);
    if (move && isPinned(service, entry)) sorted.pinned.set(entry, move);
    const staysPut = isPinned(service, entry) || entry.home.contact === "foreign";
    const cause = move ?? (isOutdated && !service.revision.quorum ? "outdated" : undefined);
    if (cause && !staysPut) sorted.go.set(entry, cause);
    else sorted.keep.push(entry);
  }
  return sorted;
}

/** When the service scales down: failing zones first, then those that would have had to change anyway. */
export function surplusUrgency({ restartable, pinned }: SortedZones): (entry: ZoneEntry) => number {
  return (entry) => urgencyOf(entry, restartable.has(entry) || pinned.has(entry));
}

export function reportPinned({ workspace }: Turn, { pinned }: SortedZones): void {
  for (const [entry, cause] of pinned) {
    if (isStaying(entry)) workspace.waits.forZone(entry, { code: "data_pinned", outlook: "operator", cause });
  }
}

/** The newest zones on each sled that has more than a lowered `max_per_sled` allows. */
function crowdedZones(zones: readonly ZoneEntry[], most: number | undefined): Set<ZoneEntry> {
  if (most === undefined) return new Set();
  return new Set([...groupBy(zones, ({ home }) => home).values()].flatMap((onSled) => onSled.slice(most)));
}
