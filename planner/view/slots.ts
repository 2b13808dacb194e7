import type { Disk } from "../../schema/blueprint.ts";
import { belongsTo, hasLabels, isAllowed, isStaying, type ServiceEntry, type SledEntry } from "./entries.ts";
import type { View } from "./view.ts";

const WHOLE_SLED = [undefined];

/** Whether a per-sled or per-disk service belongs on this sled. */
export function isWantedOn({ record }: SledEntry, service: ServiceEntry): boolean {
  const isOpen = record.policy === "active" || record.policy === "cordoned";
  return isOpen && hasLabels(record, service.record.rules.require_labels);
}

/** Where on a sled such a service has one zone each: on each disk in use, or once on no particular disk. */
export function slotsOn(sled: SledEntry, service: ServiceEntry): readonly (Disk | undefined)[] {
  if (service.record.rules.per === "sled") return WHOLE_SLED;
  const isOccupied = ({ id }: Disk): boolean =>
    sled.zones.some((zone) => zone.record.disk_id === id && belongsTo(zone, service) && isStaying(zone));
  return sled.record.disks.filter(
    (disk) => isAllowed(sled, disk) || (disk.state === "active" && isOccupied(disk)),
  );
}

/** The sleds that such a service belongs on, but that are not in the blueprint. */
export function absentSlots(view: View, service: ServiceEntry): string[] {
  return view.absentSleds.flatMap(([name, { policy, spec }]) =>
    policy !== "draining" && hasLabels(spec, service.record.rules.require_labels) ? name : [],
  );
}

export function wantedCount(view: View, service: ServiceEntry): number {
  const { replicas } = service.record.rules;
  if (replicas !== undefined) return replicas;
  let count = absentSlots(view, service).length;
  for (const sled of view.sleds) if (isWantedOn(sled, service)) count += slotsOn(sled, service).length;
  return count;
}
