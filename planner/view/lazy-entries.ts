import type { Service, Sled, Zone } from "../../schema/blueprint.ts";
import type { Sighting, SledReport, ZoneReport } from "../../schema/inventory.ts";
import type { PolicyService, PolicySled } from "../../schema/policy.ts";
import type { ServiceEntry, SledEntry, Tally, ZoneEntry, ZoneGroup } from "./entries.ts";
import type { SteadyService } from "./last-plan.ts";
import type { RevisionEntry } from "./revision-entry.ts";
import type { SledContents } from "./sled-contents.ts";
import type { Evidence, Stage } from "./stage.ts";
import { tallyOf } from "./tally.ts";

// A plan looks at few of a large fleet's zones, so a zone's entry is made when it is first asked for.
// Only the view and the draft know these classes.

export type SledStart = Pick<
  SledEntry,
  "name" | "wanted" | "before" | "record" | "contact" | "sighting" | "report" | "silentMs"
> & {
  readonly isAdopted: boolean;
};

export class LazyZone implements ZoneEntry {
  before: Zone | undefined;
  wasSteady = false;
  stage: Stage;

  /** `at` is its place among its sled's zones. */
  constructor(
    readonly sled: LazySled,
    private readonly at: number,
    public record: Zone,
    public revision: RevisionEntry,
    public evidence: Evidence,
  ) {
    this.stage = evidence;
  }

  get report(): ZoneReport | undefined {
    return this.sled.reportOn(this.record, this.at);
  }
}

export class LazySled implements SledEntry {
  readonly name: string;
  readonly wanted: PolicySled;
  readonly before: Sled | undefined;
  record: Sled;
  readonly contact: SledEntry["contact"];
  readonly sighting: Sighting | undefined;
  readonly report: SledReport | undefined;
  readonly silentMs: number;
  readonly nextGeneration: number;
  readonly isAdopted: boolean;
  isUndisturbed = false;
  hasEditedZones = false;
  #made: (ZoneEntry | undefined)[] | undefined;
  #zones: ZoneEntry[] | undefined;
  #reportsById: Map<string, ZoneReport> | undefined;

  constructor(
    start: SledStart,
    readonly position: number,
    readonly contents: SledContents,
    private readonly enter: (sled: LazySled, at: number) => ZoneEntry,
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
    this.isAdopted = start.isAdopted;
  }

  get zones(): ZoneEntry[] {
    this.#zones ??= this.record.zones.map((_, at) => this.zoneAt(at));
    return this.#zones;
  }

  /** By its place in `record.zones`. */
  zoneAt(at: number): ZoneEntry {
    this.#made ??= new Array(this.record.zones.length);
    this.#made[at] ??= this.enter(this, at);
    return this.#made[at];
  }

  /** Agents report zones in the order of their config, so the same place nearly always has the report. */
  reportOn({ id }: Zone, at: number): ZoneReport | undefined {
    const reports = this.report?.zones;
    if (!reports?.length || reports[at]?.id === id) return reports?.[at];
    this.#reportsById ??= new Map(reports.map((report) => [report.id, report]));
    return this.#reportsById.get(id);
  }
}

/** Every zone of the fleet, each linked to the next of its group. Arrays that grew zone by zone would cost ten times as much. */
export class ZoneChains {
  readonly #sleds: Int32Array;
  readonly #places: Int32Array;
  readonly #next: Int32Array;
  /** Link 0 is no zone, and ends a chain. */
  #count = 1;

  constructor(private readonly sleds: readonly LazySled[]) {
    const size = sleds.reduce((sum, { contents }) => sum + contents.zones, 1);
    [this.#sleds, this.#places, this.#next] = [
      new Int32Array(size),
      new Int32Array(size),
      new Int32Array(size),
    ];
  }

  /** Returns the new link. */
  append(last: number, { position }: LazySled, at: number): number {
    const link = this.#count++;
    this.#sleds[link] = position;
    this.#places[link] = at;
    if (last > 0) this.#next[last] = link;
    return link;
  }

  zonesFrom(first: number): ZoneEntry[] {
    const zones: ZoneEntry[] = [];
    for (let link = first; link > 0; link = this.#next[link] as number)
      zones.push((this.sleds[this.#sleds[link] as number] as LazySled).zoneAt(this.#places[link] as number));
    return zones;
  }
}

export class LazyGroup implements ZoneGroup {
  readonly revisionDigests: string[] = [];
  readonly unlisting: string[] = [];
  editCount = 0;
  #first = 0;
  #last = 0;
  #counted: { readonly editCount: number; readonly tally: Tally } | undefined;
  #zones: ZoneEntry[] | undefined;

  constructor(
    readonly name: string,
    private readonly chains: ZoneChains,
  ) {}

  get zones(): ZoneEntry[] {
    this.#zones ??= this.chains.zonesFrom(this.#first);
    return this.#zones;
  }

  get tally(): Tally {
    const { editCount } = this;
    if (this.#counted?.editCount !== editCount) this.#counted = { editCount, tally: tallyOf(this.zones) };
    return this.#counted.tally;
  }

  include(sled: LazySled, at: number): void {
    this.#last = this.chains.append(this.#last, sled, at);
    this.#first ||= this.#last;
  }
}

export class LazyService extends LazyGroup implements ServiceEntry {
  lastSteady: SteadyService | undefined;

  constructor(
    name: string,
    chains: ZoneChains,
    readonly wanted: PolicyService,
    readonly before: Service | undefined,
    public record: Service,
    public revision: RevisionEntry,
  ) {
    super(name, chains);
  }
}
