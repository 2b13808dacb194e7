import { groupBy } from "../../base/records.ts";
import { isProven, isStaying, type ServiceEntry, type ZoneEntry } from "./entries.ts";
import type { RevisionEntry } from "./revision-entry.ts";
import type { View } from "./view.ts";

/** The revision that most of these zones are proven on. In a blip, the one that most were proven on before. */
export function bestProvenAmong(zones: readonly ZoneEntry[]): RevisionEntry | undefined {
  const proven = zones.filter(isProven);
  const witnesses =
    proven.length > 0 ? proven : zones.filter((zone) => isStaying(zone) && mayHaveBeenProven(zone));
  const groups = [...groupBy(witnesses, ({ revision }) => revision)];
  return groups.sort(([, a], [, b]) => b.length - a.length)[0]?.[0];
}

function mayHaveBeenProven({ evidence }: ZoneEntry): boolean {
  return "wasProven" in evidence ? evidence.wasProven && !evidence.hasCrashed : true;
}

/** Going back must not discard data, break up a cluster, or need a pool that is gone. */
export function canReturnTo(
  { input }: View,
  { spec: old }: RevisionEntry,
  { spec: wanted }: RevisionEntry,
): boolean {
  const hasPool = old.pool === undefined || Object.hasOwn(input.policy.pools, old.pool);
  return hasPool && old.storage === wanted.storage && !old.quorum === !wanted.quorum;
}

export function mayAutoRevert(view: View, { record: { rules, fallback }, revision }: ServiceEntry): boolean {
  return (
    rules.update.auto_revert &&
    fallback !== undefined &&
    canReturnTo(view, view.catalog.revision(fallback), revision)
  );
}
