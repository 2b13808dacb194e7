import type { Work } from "../../base/work.ts";
import type { ReconcileContext } from "../context.ts";
import { renderFilesOf } from "../edits/files.ts";
import { isInService, startsNow } from "../view/entries.ts";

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
    }
    yield;
  }
}
