import type { Service, Sled, Zone } from "../schema/blueprint.ts";
import type { SledReport, ZoneReport } from "../schema/inventory.ts";
import type { PolicySled } from "../schema/policy.ts";
import type { Revision } from "../schema/service.ts";

/** A sled while it is being planned: its record so far, and what is known about it. */
export interface SledEntry {
  readonly name: string;
  /** Its record in the parent, if this same sled is there. */
  readonly before: Sled | undefined;
  readonly wanted: PolicySled;
  /** `generation` and `zones` are brought up to date only when the blueprint is assembled. */
  sled: Sled;
  zones: ZoneEntry[];
  contact: "answering" | "silent" | "foreign";
  /** Its latest report, if that is about this sled and no other bearer of the name. */
  report: SledReport | undefined;
  /** How long it had been silent when last asked. */
  silentMs: number;
  /** The generation that it gets if its config changes in this plan. */
  nextGeneration: number;
  edited: boolean;
}

/** `healthy` means proven so for `min_healthy`. Missing evidence is `starting` or `silent`. */
export type Condition = "healthy" | "starting" | "failing" | "silent";

export interface ZoneEntry {
  zone: Zone;
  readonly home: SledEntry;
  /** Whatever the sled last said of the zone, however old. */
  readonly report: ZoneReport | undefined;
  condition: Condition;
  /** Whether this plan has already given it a reason. */
  edited: boolean;
}

export interface ServiceEntry {
  readonly name: string;
  service: Service;
  /** The revision that `service.revision` names. */
  revision: Revision;
  /** Every zone of this incarnation that is not ready for cleanup. */
  zones: ZoneEntry[];
  wanted: number;
  /** How many zones have yet to restart or give way, once the service has been reconciled. */
  outdated: number;
  /** Whether services that come `after` it may go ahead. */
  settled: boolean;
}

/** In service, and not on its way out. */
export function isStaying({ zone }: ZoneEntry): boolean {
  return zone.disposition === "in_service" && zone.leaving !== "to_stop";
}

/** Given way to a successor, but perhaps still running. It counts against the surge. */
export function isLingering(entry: ZoneEntry): boolean {
  return !isStaying(entry) && entry.zone.reason.code === "replaced";
}

export function isHealthy(entry: ZoneEntry): boolean {
  return entry.condition === "healthy";
}
