import { lookup } from "../../base/records.ts";
import type { Work } from "../../base/work.ts";
import type { ReconcileContext } from "../context.ts";
import { renderFilesOf } from "../edits/files.ts";
import { isInService, startsNow, type ZoneEntry } from "../view/entries.ts";

/**
 * Gives every zone the latest values in its files that reload. A zone that this plan starts gets them in its
 * other files too, unless a list has emptied since the gate let it start.
 */
export function* renderFiles(context: ReconcileContext): Work<void> {
  const { view, rollouts, lists } = context;
  for (const { name, zones } of [
    ...view.removedServices.values(),
    ...[...rollouts.values()].map(({ service }) => service),
  ]) {
    for (const zone of zones) {
      if (zone.revision.files.length === 0 || !isInService(zone)) continue;
      renderFilesOf(
        context,
        zone,
        startsNow(zone) && !lists.emptyListIn(zone.revision, name) ? "all" : "reloading",
      );
      if (!restartsForNothing(zone)) continue;
      context.draft.restoreZone(zone);
      renderFilesOf(context, zone, "reloading");
    }
    yield;
  }
}

/** A list can change twice in one plan and end as it began. The agent would then see nothing to restart for. */
function restartsForNothing(zone: ZoneEntry): boolean {
  const { record, before, revision } = zone;
  if (!startsNow(zone) || record.revision !== before?.revision || record.address !== before.address)
    return false;
  return revision.files.every(
    ({ name, reloads }) => reloads || lookup(record.files ?? {}, name) === lookup(before.files ?? {}, name),
  );
}
