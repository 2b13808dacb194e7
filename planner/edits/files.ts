import { lookup } from "../../base/records.ts";
import type { Zone } from "../../schema/blueprint.ts";
import type { ReconcileContext } from "../context.ts";
import type { ZoneEntry } from "../view/entries.ts";

/** Gives a zone the files of its revision as they should be now: all of them, or only those that reload. */
export function renderFilesOf(
  { view, lists, draft }: ReconcileContext,
  zone: ZoneEntry,
  scope: "all" | "reloading",
): void {
  const { record, revision, sled } = zone;
  if (revision.files.length === 0 && !record.files) return;
  const stale = revision.files.filter(
    (file) => (file.reloads || scope === "all") && lists.isStale(file, zone),
  );
  if (stale.length === 0 && Object.keys(record.files ?? {}).length === revision.files.length) return;
  const files: Zone["files"] = {};
  for (const file of revision.files) {
    const kept = stale.includes(file) ? undefined : lookup(record.files ?? {}, file.name);
    files[file.name] = kept ?? view.catalog.addFile(lists.render(file, zone));
  }
  draft.touchZone(zone, { code: "files_changed", files: stale.map(({ name }) => name) }, (edited) => {
    edited.files_at = sled.nextGeneration;
    if (revision.files.length > 0) edited.files = files;
    else delete edited.files;
  });
}
