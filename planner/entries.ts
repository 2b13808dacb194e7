import { cached, countOf } from "../base/records.ts";
import type { Service, Sled, Zone } from "../schema/blueprint.ts";
import type { Sighting, SledReport, ZoneReport } from "../schema/inventory.ts";
import type { PolicySled } from "../schema/policy.ts";
import type { Revision } from "../schema/service.ts";

/** What the policy, the parent and the inventory have under one sled's name. */
export interface SledFacts {
  readonly name: string;
  readonly wanted: PolicySled;
  readonly inParent: Sled | undefined;
  readonly sighting: Sighting | undefined;
}

/** A sled while it is being planned: its record so far, and what is known about it. */
export class SledEntry {
  readonly name: string;
  readonly wanted: PolicySled;
  /** Its record in the parent, if this same sled is there. */
  readonly before: Sled | undefined;
  readonly sighting: Sighting | undefined;
  /** Its latest report, if that is about this sled and no other bearer of the name. */
  readonly report: SledReport | undefined;
  /** How long it had been silent when last asked. */
  silentMs = 0;
  /** The generation that it gets if its config changes in this plan. */
  readonly nextGeneration: number;
  edited: boolean;
  /** The record that this plan started from. */
  readonly start: Sled;
  #made: (ZoneEntry | undefined)[] | undefined;
  #zones: ZoneEntry[] | undefined;

  /** The `generation` and `zones` of `sled` are brought up to date only when the blueprint is assembled. */
  constructor(
    /** Its place in the order of names. */
    readonly index: number,
    { name, wanted, inParent, sighting }: SledFacts,
    public sled: Sled,
    readonly contact: "answering" | "silent" | "foreign",
  ) {
    const answer = sighting?.status === "answered" ? sighting.report : undefined;
    this.name = name;
    this.wanted = wanted;
    this.before = inParent?.id === sled.id ? inParent : undefined;
    this.sighting = sighting;
    this.report = !answer?.stored || answer.stored.sled_id === sled.id ? answer : undefined;
    this.start = sled;
    this.nextGeneration = sled.generation + 1;
    this.edited = sled !== this.before;
  }

  get zones(): ZoneEntry[] {
    this.#zones ??= this.start.zones.map((_, index) => this.zoneAt(index));
    return this.#zones;
  }

  set zones(zones: ZoneEntry[]) {
    this.#zones = zones;
  }

  /** The entry of a zone of `start`. Most zones are never looked at, so each is made when first asked for. */
  zoneAt(index: number): ZoneEntry {
    this.#made ??= new Array(this.start.zones.length);
    const zone = this.start.zones[index] as Zone;
    this.#made[index] ??= {
      zone,
      home: this,
      report: this.#reportOn(zone, index),
      condition: "silent",
      edited: false,
    };
    return this.#made[index];
  }

  /** Agents report zones in the order of their config, so the same place nearly always has the report. */
  #reportOn({ id }: Zone, index: number): ZoneReport | undefined {
    const { report } = this;
    if (!report || report.zones[index]?.id === id) return report?.zones[index];
    return cached(reportsById, report, () => new Map(report.zones.map((zone) => [zone.id, zone]))).get(id);
  }
}

const reportsById = new WeakMap<SledReport, Map<string, ZoneReport>>();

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
  /** The parent's record under this name. */
  readonly before: Service | undefined;
  service: Service;
  /** The revision that `service.revision` names. */
  revision: Revision;
  /** Every zone of this incarnation that is neither at rest nor ready for cleanup. */
  zones: ZoneEntry[];
  /** The sled of each zone that is at rest: healthy and as wanted, so that steps need only count it. */
  resting: SledEntry[];
  wanted: number;
  /** How many zones have yet to restart or give way, once the service has been reconciled. */
  outdated: number;
  /** Whether services that come `after` it may go ahead. */
  settled: boolean;
}

/** Moves the zones at rest in among the others, for a step that must see each one. */
export function wake(service: ServiceEntry): void {
  if (service.resting.length === 0) return;
  const awake = new Set(service.zones);
  const homes = [...new Set([...service.resting, ...service.zones.map(({ home }) => home)])];
  service.resting = [];
  service.zones = homes
    .sort((a, b) => a.index - b.index)
    .flatMap(({ zones }) =>
      zones.filter((entry) => awake.has(entry) || (isKin(entry, service) && isStaying(entry))),
    );
  for (const entry of service.zones) if (!awake.has(entry)) entry.condition = "healthy";
}

export function stayingCount({ zones, resting }: ServiceEntry): number {
  return resting.length + countOf(zones, isStaying);
}

export function healthyCount({ zones, resting }: ServiceEntry): number {
  return resting.length + countOf(zones, (entry) => isHealthy(entry) && isStaying(entry));
}

export function isKin({ zone }: ZoneEntry, { name, service }: ServiceEntry): boolean {
  return zone.service === name && zone.incarnation === service.incarnation;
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
