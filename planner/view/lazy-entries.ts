import type { Service, Sled, Zone } from "../../schema/blueprint.ts";
import type { Sighting, SledReport, ZoneReport } from "../../schema/inventory.ts";
import type { PolicyService, PolicySled } from "../../schema/policy.ts";
import type { ServiceEntry, SledEntry, ZoneEntry, ZoneGroup } from "./entries.ts";
import type { RevisionEntry } from "./revision-entry.ts";

// A plan looks at few of a large fleet's zones, so a zone's entry is made when it is first asked for.
// Only the view and the draft know these classes.

export type ZoneFacts = Pick<ZoneEntry, "record" | "before" | "sled" | "report">;

export interface SledStart {
  readonly name: string;
  readonly wanted: PolicySled;
  readonly before: Sled | undefined;
  readonly record: Sled;
  readonly contact: SledEntry["contact"];
  readonly sighting: Sighting | undefined;
  readonly report: SledReport | undefined;
  readonly silentMs: number;
  readonly isAdopted: boolean;
}

export class LazySled implements SledEntry {
  readonly name: string;
  readonly wanted: PolicySled;
  readonly before: Sled | undefined;
  readonly record: Sled;
  readonly contact: SledEntry["contact"];
  readonly sighting: Sighting | undefined;
  readonly report: SledReport | undefined;
  readonly silentMs: number;
  readonly nextGeneration: number;
  readonly #isAdopted: boolean;
  hasEditedZones = false;
  #made: (ZoneEntry | undefined)[] | undefined;
  #zones: ZoneEntry[] | undefined;
  #reportsById: Map<string, ZoneReport> | undefined;

  constructor(
    start: SledStart,
    readonly position: number,
    private readonly enter: (facts: ZoneFacts) => ZoneEntry,
  ) {
    this.name = start.name;
    this.wanted = start.wanted;
    this.before = start.before;
    this.record = start.record;
    this.contact = start.contact;
    this.sighting = start.sighting;
    this.report = start.report;
    this.silentMs = start.silentMs;
    this.nextGeneration = start.record.generation + 1;
    this.#isAdopted = start.isAdopted;
  }

  get zones(): ZoneEntry[] {
    this.#zones ??= this.record.zones.map((_, at) => this.zoneAt(at));
    return this.#zones;
  }

  /** By its place in `record.zones`. */
  zoneAt(at: number): ZoneEntry {
    this.#made ??= new Array(this.record.zones.length);
    const record = this.record.zones[at] as Zone;
    this.#made[at] ??= this.enter({
      record,
      before: this.#isAdopted ? undefined : record,
      sled: this,
      report: this.#reportOn(record, at),
    });
    return this.#made[at];
  }

  /** Agents report zones in the order of their config, so the same place nearly always has the report. */
  #reportOn({ id }: Zone, at: number): ZoneReport | undefined {
    const reports = this.report?.zones;
    if (!reports || reports[at]?.id === id) return reports?.[at];
    this.#reportsById ??= new Map(reports.map((report) => [report.id, report]));
    return this.#reportsById.get(id);
  }
}

export class LazyGroup implements ZoneGroup {
  readonly revisionDigests = new Set<string>();
  readonly unlisting: string[] = [];
  editCount = 0;
  readonly #sleds: LazySled[] = [];
  readonly #places: number[] = [];
  #zones: ZoneEntry[] | undefined;

  constructor(readonly name: string) {}

  get zones(): ZoneEntry[] {
    this.#zones ??= this.#sleds.map((sled, at) => sled.zoneAt(this.#places[at] as number));
    return this.#zones;
  }

  include(sled: LazySled, at: number, { revision, unlisting }: Zone): void {
    this.#sleds.push(sled);
    this.#places.push(at);
    this.revisionDigests.add(revision);
    if (unlisting) this.unlisting.push(...unlisting);
  }
}

export class LazyService extends LazyGroup implements ServiceEntry {
  constructor(
    name: string,
    readonly wanted: PolicyService,
    readonly before: Service | undefined,
    readonly record: Service,
    readonly revision: RevisionEntry,
  ) {
    super(name);
  }
}
