import type { Obstacle } from "../../schema/report.ts";
import {
  belongsTo,
  hasLabels,
  isProven,
  isStaying,
  type ServiceEntry,
  type SledEntry,
  type ZoneEntry,
} from "../view/entries.ts";
import { isWantedOn, slotsOn } from "../view/slots.ts";
import type { View } from "../view/view.ts";
import type { Demand } from "./slot.ts";

/** What rules a sled out for a service, whatever capacity it has. A cordon stops only replicas. */
export function filterReason({ record, contact }: SledEntry, service: ServiceEntry): Obstacle | undefined {
  const { require_labels, per } = service.record.rules;
  if (!hasLabels(record, require_labels)) return "labels";
  if (record.policy === "draining" || record.policy === "expunged") return "draining";
  if (record.policy === "cordoned" && !per) return "cordoned";
  return contact === "answering" ? undefined : contact;
}

export interface LocalDependency {
  readonly name: string;
  /** Whether its zones here are on their way up. If not, they are failing or have no place. */
  readonly isStarting: boolean;
}

/** A per-sled or per-disk service that this one comes `after`, and that is not yet up on this sled. */
export function awaitedOn(view: View, sled: SledEntry, service: ServiceEntry): LocalDependency | undefined {
  let starting: LocalDependency | undefined;
  for (const name of service.record.rules.after) {
    const dependency = view.services.get(name);
    if (!dependency?.record.rules.per || !isWantedOn(sled, dependency)) continue;
    const zones = sled.zones.filter((zone) => belongsTo(zone, dependency) && isStaying(zone));
    const isMissing = zones.length === 0 && slotsOn(sled, dependency).length > 0;
    if (isMissing || zones.some(({ stage }) => stage.kind === "failing")) return { name, isStarting: false };
    if (!zones.every(isProven)) starting ??= { name, isStarting: true };
  }
  return starting;
}

/**
 * Whether a zone's room will come free without this service's help. One that is leaving may be waiting
 * for this very service to restart with new lists, so that service must not wait for it in turn.
 */
export function willFreeRoom(zone: ZoneEntry, { service, revision }: Demand): boolean {
  if (zone.stage.kind !== "leaving") return zone.stage.kind === "expunged";
  return belongsTo(zone, service) || revision.lists.every(({ reloads }) => reloads);
}
