import { compareText, same } from "../../base/records.ts";
import type { Disk, Sled } from "../../schema/blueprint.ts";
import type { PlanContext } from "../context.ts";
import type { SledEntry } from "../view/entries.ts";
import { settingsOf } from "../view/starting-sleds.ts";

/** Brings each sled's record up to date with the policy, and with what its agent reports. */
export function syncSleds({ view, draft }: PlanContext): void {
  const decommissioned = new Set(view.input.decommissioned_ids);
  for (const sled of view.sleds) {
    if (sled.isUndisturbed && decommissioned.size === 0) continue;
    const { record, wanted, report } = sled;
    const settings: Partial<Sled> = settingsOf(wanted, report ?? record);
    settings.disks = disksOf(sled, decommissioned);
    const changed = (Object.keys(settings) as (keyof Sled)[]).filter(
      (key) => !same(settings[key], record[key]),
    );
    if (changed.length > 0)
      draft.editSled(
        sled,
        (edited) => void Object.assign(edited, ...changed.map((key) => ({ [key]: settings[key] }))),
      );
  }
}

function disksOf({ record, wanted, report }: SledEntry, decommissioned: ReadonlySet<string>): Disk[] {
  const isListed = (name: string): boolean => wanted.spec.disks?.includes(name) ?? true;
  const isExpunged = (id: string): boolean =>
    wanted.policy === "expunged" || wanted.expunged_disk_ids.includes(id);
  const disks = record.disks
    .filter(({ id }) => !decommissioned.has(id))
    .map(
      (disk): Disk =>
        disk.state === "active" && isExpunged(disk.id) ? { ...disk, state: "expunged" } : disk,
    )
    .filter(
      ({ id, name, state }) =>
        state !== "active" || isListed(name) || record.zones.some(({ disk_id }) => disk_id === id),
    );
  for (const { id, name } of report?.disks ?? []) {
    // Another identity under a known name is a swapped disk. It waits until the old one is gone.
    const isKnown = disks.some((disk) => disk.id === id || disk.name === name);
    if (id && !isKnown && isListed(name) && !isExpunged(id)) disks.push({ id, name, state: "active" });
  }
  return disks.sort((a, b) => compareText(a.name, b.name));
}
