import { isRight } from "fp-ts/lib/Either.js";
import { must } from "../base/errors.ts";
import { same } from "../base/records.ts";
import type { Result } from "../schema/failure.ts";
import type { SledReport, ZoneReport } from "../schema/inventory.ts";
import { judgeConfig, type StampedConfig } from "../schema/rules/generation-rule.ts";
import { CLEAN_RECORD } from "../schema/rules/track-record.ts";
import type { Revision } from "../schema/service.ts";
import type { ZoneConfig } from "../schema/sled-config.ts";
import { type Environment, SimulatedZone } from "./simulated-zone.ts";

export type Hardware = Pick<SledReport, "resources" | "port_range" | "disks">;

/** An agent and its zones, in memory. Like a real one it stores first and applies later. */
export class SimulatedSled {
  /** Whether it can be reached. A sled that cannot goes on running its zones. */
  reachable = true;
  /** While set, it stores configs and applies none. */
  frozen = false;
  /** While set, zones that are told to stop stay. */
  stubborn = false;
  /** If not, its new zones are run and reported as by an agent of release 0.1. */
  keepsTrackRecords = true;
  ledger: StampedConfig | undefined;
  #isOff = false;
  /** Whether its agent is new, and has yet to find out what runs. */
  #isBlind = false;
  #reconciled = 0;
  #zones: Map<string, SimulatedZone> | undefined = new Map();
  /** The zones that ran before the power went. Their records are still on its disk. */
  #stopped = new Map<string, SimulatedZone>();
  #report: SledReport | undefined;
  #nextEventMs: number | undefined;
  #unpack: (() => SimulatedZone[]) | undefined;

  constructor(
    readonly name: string,
    private hardware: Hardware,
    private readonly environment: Environment,
  ) {}

  /** A copy of a real sled. It costs nothing more until something happens to it. */
  static mirror(
    name: string,
    report: SledReport,
    ledger: () => StampedConfig["config"] | undefined,
    environment: Environment,
  ): SimulatedSled {
    const sled = new SimulatedSled(name, report, environment);
    sled.#report = report;
    sled.#reconciled = report.reconciled_generation;
    sled.#zones = undefined;
    const isStill = report.zones.every(
      ({ state, health, crashes }) => state !== "stopping" && health !== "starting" && crashes === 0,
    );
    if (isStill) sled.#nextEventMs = Number.POSITIVE_INFINITY;
    sled.#unpack = () => {
      const held = ledger();
      sled.ledger = held && report.stored ? { config: held, stamp: report.stored } : undefined;
      const reports = new Map(report.zones.map((zone) => [zone.id, zone]));
      return (held?.zones ?? []).flatMap((config) => {
        const zone = reports.get(config.id);
        const revision = must(held?.revisions[config.revision], "revision");
        return zone ? SimulatedZone.mirror(config, revision, zone, environment) : [];
      });
    };
    return sled;
  }

  get zones(): ReadonlyMap<string, SimulatedZone> {
    return this.#unpacked;
  }

  get report(): SledReport {
    this.#report ??= {
      format: 1,
      sled_name: this.name,
      resources: this.hardware.resources,
      port_range: this.hardware.port_range,
      disks: this.hardware.disks,
      zones: this.#isBlind ? [] : [...this.zones.values()].map(({ report }) => report),
      stored: this.ledger?.stamp ?? null,
      reconciled_generation: this.#reconciled,
      notices: [],
    };
    return this.#report;
  }

  receive(incoming: StampedConfig, expected?: string): Result<"store" | "already_held"> {
    this.#touch();
    const verdict = judgeConfig(this.name, this.ledger, incoming, expected);
    if (isRight(verdict) && verdict.right === "store") this.ledger = incoming;
    return verdict;
  }

  /** Acts on the ledger: zones start, restart, or begin to stop. None is healthy yet. Returns whether it did. */
  apply(): boolean {
    if (this.#isOff || this.frozen || this.#reconciled === (this.report.stored?.generation ?? 0))
      return false;
    const zones = this.#touch();
    this.#isBlind = false;
    const config = this.ledger?.config;
    if (!config) return false;
    this.#reconciled = this.ledger?.stamp.generation ?? 0;
    const wanted = new Set(config.zones.map(({ id }) => id));
    for (const [id, zone] of zones) if (!wanted.has(id)) zone.stop();
    for (const wish of config.zones) {
      const revision = must(config.revisions[wish.revision], "revision");
      const zone = zones.get(wish.id) ?? this.#stopped.get(wish.id) ?? this.#newZone(wish, revision);
      zone.advance();
      zone.assign(wish, revision, this.#reconciled);
      zones.set(wish.id, zone);
    }
    this.#stopped.clear();
    return true;
  }

  /** Plays its zones' lives up to the present, and ends those that were told to stop. Returns whether any changed. */
  advance(): boolean {
    this.#nextEventMs ??= Math.min(
      ...[...this.zones.values()].map((zone) => (zone.report.state === "stopping" ? 0 : zone.nextEventMs)),
    );
    if (this.#nextEventMs > this.environment.nowMs) return false;
    const zones = this.#touch();
    for (const [id, zone] of zones) if (zone.report.state === "stopping" && !this.stubborn) zones.delete(id);
    return true;
  }

  amend(zoneId: string, changes: Partial<ZoneReport>): void {
    const report = this.zones.get(zoneId)?.report;
    if (report && !same({ ...report, ...changes }, report))
      this.afflict(zoneId, (zone) => Object.assign(zone, { report: { ...zone.report, ...changes } }));
  }

  /** Does something to one zone, if it is there. */
  afflict(zoneId: string, act: (zone: SimulatedZone) => void): void {
    const zone = this.#touch().get(zoneId);
    if (zone) act(zone);
  }

  /** Ends every fault of the sled and of its zones. */
  restore(): void {
    Object.assign(this, { reachable: true, frozen: false, stubborn: false });
    this.#isOff = false;
    for (const zone of [...this.#touch().values(), ...this.#stopped.values()]) zone.recover();
  }

  /** A new agent has its ledger, but need not know what runs until it has acted on that. */
  restartAgent(): void {
    for (const zone of this.#touch().values()) zone.rewatch();
    this.#reconciled = 0;
    this.#isBlind = this.ledger !== undefined;
  }

  /** Ends every process. The ledger stays, so the zones come back when the sled does. */
  powerOff(): void {
    const zones = this.#touch();
    for (const [id, zone] of zones) {
      zone.stop();
      this.#stopped.set(id, zone);
    }
    zones.clear();
    this.#isOff = true;
    this.#reconciled = 0;
    this.reachable = false;
  }

  reboot(): void {
    this.powerOff();
    this.restore();
  }

  setHardware(hardware: Partial<Hardware>): void {
    this.#touch();
    this.hardware = { ...this.hardware, ...hardware };
  }

  #newZone(config: ZoneConfig, revision: Revision): SimulatedZone {
    const report: ZoneReport = {
      id: config.id,
      generation: 0,
      state: "pending",
      health: "unchecked",
      crashes: 0,
      configured_ms: this.environment.nowMs,
      track_record: this.keepsTrackRecords ? CLEAN_RECORD : undefined,
    };
    return new SimulatedZone(config, revision, report, this.environment);
  }

  get #unpacked(): Map<string, SimulatedZone> {
    this.#zones ??= new Map(this.#unpack?.().map((zone) => [zone.config.id, zone]));
    return this.#zones;
  }

  /** For before any change: its zones, up to the present. */
  #touch(): Map<string, SimulatedZone> {
    const zones = this.#unpacked;
    for (const zone of zones.values()) zone.advance();
    this.#report = undefined;
    this.#nextEventMs = undefined;
    return zones;
  }
}
