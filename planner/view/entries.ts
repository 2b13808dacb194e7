import { lookup } from "../../base/records.ts";
import type { Disk, Service, Sled, Zone } from "../../schema/blueprint.ts";
import type { Sighting, SledReport, ZoneReport } from "../../schema/inventory.ts";
import type { PolicyService, PolicySled } from "../../schema/policy.ts";
import { isFresh } from "./evidence.ts";
import type { SteadyService } from "./last-plan.ts";
import type { RevisionEntry } from "./revision-entry.ts";
import type { SledContents } from "./sled-contents.ts";
import type { Evidence, Stage } from "./stage.ts";

// The view's entries. Each `record` is as planned so far, and only the draft replaces it.

/** An agent that restarts is back within this. A sled that is silent for longer needs an operator. */
export const BRIEF_SILENCE_MS = 15_000;

export interface SledEntry {
  readonly name: string;
  /** Its place in the order of names. */
  readonly position: number;
  readonly wanted: PolicySled;
  /** Its record in the parent, if this same sled is there. */
  readonly before: Sled | undefined;
  /** The `generation` and `zones` in it stay as this plan found them. */
  readonly record: Sled;
  readonly contact: "answering" | "silent" | "foreign";
  readonly sighting: Sighting | undefined;
  /** Its latest report, if that is about this sled and no other bearer of the name. */
  readonly report: SledReport | undefined;
  /** How long it had been silent when last asked. */
  readonly silentMs: number;
  /** The generation that it gets if its config changes in this plan. */
  readonly nextGeneration: number;
  /** Its zones in sum, as this plan found them. */
  readonly contents: SledContents;
  /** Whether its record, policy and report are those that the last plan saw. */
  readonly isUndisturbed: boolean;
  /** Every zone that it has now, oldest first. */
  readonly zones: readonly ZoneEntry[];
  /** Whether this plan has added, edited or pruned any of them. */
  readonly hasEditedZones: boolean;
}

export interface ZoneEntry {
  readonly record: Zone;
  /** Its record in the parent, unless this plan has added or adopted it. */
  readonly before: Zone | undefined;
  readonly sled: SledEntry;
  readonly revision: RevisionEntry;
  /** Whatever the sled last said of the zone, however old. */
  readonly report: ZoneReport | undefined;
  /** Both follow from the record and the report alone. */
  readonly evidence: Evidence;
  readonly stage: Stage;
  /** Whether the last plan found it proven and as wanted, and neither it, its sled nor its service has changed since. */
  readonly wasSteady: boolean;
}

/** How many zones are in each of these stages, or pass the test of that name below. */
export type Tally = Readonly<
  Record<"staying" | "proven" | "starting" | "leaving" | "lingering" | "stopping", number>
>;

/** The zones of a service, or those that are left of a removed one. */
export interface ZoneGroup {
  readonly name: string;
  /** Every one that was not yet gone when this plan began, and those added since. */
  readonly zones: readonly ZoneEntry[];
  /** As they stand now. */
  readonly tally: Tally;
  /** The revisions that they were on when this plan began. */
  readonly revisionDigests: readonly string[];
  /** The services that some of them listed on an earlier revision, and may not have let go of. */
  readonly unlisting: readonly string[];
  /** How many times this plan has added or edited one. */
  readonly editCount: number;
}

export interface ServiceEntry extends ZoneGroup {
  readonly wanted: PolicyService;
  /** Its record in the parent, if this same service is there. */
  readonly before: Service | undefined;
  readonly record: Service;
  /** The revision that `record` names. */
  readonly revision: RevisionEntry;
  /** Set if the last plan found it steady, and its record and policy are as they were then. */
  readonly lastSteady: SteadyService | undefined;
}

/** In service, and not on its way out. */
export function isStaying({ stage: { kind } }: ZoneEntry): boolean {
  return kind !== "leaving" && kind !== "expunged" && kind !== "gone";
}

export function isInService({ stage: { kind } }: ZoneEntry): boolean {
  return kind !== "expunged" && kind !== "gone";
}

export function isProven({ stage }: ZoneEntry): boolean {
  return stage.kind === "proven";
}

export function isFailing({ stage }: ZoneEntry): boolean {
  return stage.kind === "failing";
}

/** Seen, and never proven on its revision. Nothing is known to be lost with such a zone. */
export function wasNeverProven({ evidence }: ZoneEntry): boolean {
  return "wasProven" in evidence && !evidence.wasProven;
}

/** Whether it has a crash to live down. */
export function hasCrashed({ evidence }: ZoneEntry): boolean {
  return "hasCrashed" in evidence && evidence.hasCrashed;
}

/** It has given way to a successor, but may still be running. */
export function isLingering({ record, stage }: ZoneEntry): boolean {
  return (stage.kind === "leaving" || stage.kind === "expunged") && record.replaced === true;
}

/** The same on a sled that answers, so that it will soon be gone. */
export function isStopping(zone: ZoneEntry): boolean {
  return isLingering(zone) && zone.sled.contact === "answering";
}

export function isEdited({ record, before }: ZoneEntry): boolean {
  return record !== before;
}

/** Whether this plan gives it a new process. */
export function startsNow({ record, sled }: ZoneEntry): boolean {
  return record.started_at === sled.nextGeneration;
}

export function awaitsFiles(zone: ZoneEntry): boolean {
  const { revision, record } = zone;
  return revision.files.length > 0 && (zone.report?.generation ?? 0) < (record.files_at ?? 0);
}

export function freshReport({ record, report, sled }: ZoneEntry): ZoneReport | undefined {
  return sled.contact === "answering" && isFresh(record, report) ? report : undefined;
}

export function belongsTo({ record }: ZoneEntry, { name, wanted }: ServiceEntry): boolean {
  return record.service === name && record.incarnation === wanted.incarnation;
}

/** Whether it runs what its service wants, as far as its health could tell. */
export function isCurrent(zone: ZoneEntry, service: ServiceEntry): boolean {
  return zone.revision.provesSameAs(service.revision);
}

export function hasReconciled({ report }: SledEntry, generation: number): boolean {
  return (report?.reconciled_generation ?? 0) >= generation;
}

export function mayAnswerSoon({ contact, silentMs }: SledEntry): boolean {
  return contact === "answering" || (contact === "silent" && silentMs < BRIEF_SILENCE_MS);
}

export function hasLabels(
  { labels }: Pick<Sled, "labels">,
  required: Readonly<Record<string, string>>,
): boolean {
  for (const key in required) if (lookup(labels, key) !== required[key]) return false;
  return true;
}

/** Whether the fleet file lets new zones use the disk. */
export function isAllowed({ wanted }: SledEntry, disk: Disk): boolean {
  return disk.state === "active" && (wanted.spec.disks?.includes(disk.name) ?? true);
}
