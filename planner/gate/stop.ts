import type { Reason } from "../../schema/reason.ts";
import type { ReconcileContext } from "../context.ts";
import type { ZoneEntry, ZoneGroup } from "../view/entries.ts";
import { readersAreUpToDate } from "./readers.ts";

/** Whether a reader's files may still have this zone. */
export function mayBeListed({ wiring }: ReconcileContext, { record }: ZoneEntry): boolean {
  return (record.published === true || record.leaving !== undefined) && wiring.isListed(record.service);
}

/** Begins to remove a zone. One that others may be sending work to leaves their lists, and its cluster, first. */
export function beginStop(
  context: ReconcileContext,
  zone: ZoneEntry,
  reason: Reason,
  isReplaced = false,
): void {
  const mustWait = mayBeListed(context, zone) || isMember(context, zone);
  context.draft.editZone(zone, reason, (record) => {
    record.leaving = "to_stop";
    if (isReplaced) record.replaced = true;
    delete record.published;
    delete record.suspended;
  });
  if (!mustWait) context.draft.expunge(zone, reason);
}

/** Expunges each leaving zone that its readers and its cluster have let go. */
export function finishStops(context: ReconcileContext, group: ZoneGroup): void {
  if (group.tally.leaving === 0) return;
  const isDropped = readersAreUpToDate(context, group.name, "all_files");
  for (const zone of group.zones.filter(({ stage }) => stage.kind === "leaving")) {
    if (!isDropped) context.notes.zoneWaits(zone, { code: "leaving_files", outlook: "blocked" });
    else if (!isMember(context, zone)) context.draft.expunge(zone, zone.record.reason);
  }
}

/** A joiner has not run yet, and a cluster that is wanted no more has nobody to tell. */
function isMember({ view }: ReconcileContext, { record }: ZoneEntry): boolean {
  const { membership, rules } = view.services.get(record.service)?.record ?? {};
  if (!membership || rules?.replicas === 0) return false;
  return [...membership.members, ...membership.departing].some(
    ({ zone_id, stage }) => zone_id === record.id && stage !== "joining",
  );
}
