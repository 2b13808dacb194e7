import { isRight } from "fp-ts/lib/Either.js";
import { must } from "../base/errors.ts";
import { same } from "../base/records.ts";
import type { Result } from "../schema/failure.ts";
import { isServing, type SledReport, type ZoneReport } from "../schema/inventory.ts";
import { mayStart } from "../schema/membership.ts";
import { judgeConfig, type StampedConfig } from "../schema/rules/generation-rule.ts";
import { processOf } from "../schema/rules/launch.ts";
import type { Revision } from "../schema/service.ts";
import type { ZoneConfig } from "../schema/sled-config.ts";

export type Hardware = Pick<SledReport, "resources" | "port_range" | "disks">;

export interface SimulatedZone {
  readonly config: ZoneConfig;
  readonly revision: Revision;
  report: ZoneReport;
}

/** How the simulated world treats zones. */
export interface Fates {
  readonly nowMs: number;
  /** Whether a process started from this revision would keep exiting. */
  isBroken(revision: Revision): boolean;
}

/** An agent and its processes, in memory. Like a real one it stores first and applies later. */
export class SimulatedSled {
  /** Whether it can be reached. A sled that cannot goes on running its zones. */
  reachable = true;
  /** While set, it stores configs and applies none. */
  frozen = false;
  /** While set, zones that are told to stop stay. */
  stubborn = false;
  ledger: StampedConfig | undefined;
  #isOff = false;
  #isBlind = false;
  #reconciled = 0;
  #zones: Map<string, SimulatedZone> | undefined = new Map();
  #report: SledReport | undefined;
  #restsOn: SledReport | undefined;
  #unpack: (() => SimulatedZone[]) | undefined;

  constructor(
    readonly name: string,
    private hardware: Hardware,
  ) {}

  /** A copy of a real sled. It costs nothing more until something happens to it. */
  static mirror(name: string, report: SledReport, ledger: () => StampedConfig | undefined): SimulatedSled {
    const sled = new SimulatedSled(name, report);
    sled.#report = report;
    sled.#reconciled = report.reconciled_generation;
    sled.#zones = undefined;
    sled.#unpack = () => {
      const held = ledger();
      sled.ledger = held && report.stored ? { config: held.config, stamp: report.stored } : undefined;
      const reports = new Map(report.zones.map((zone) => [zone.id, zone]));
      return (held?.config.zones ?? []).flatMap((config) => {
        const zone = reports.get(config.id);
        return zone
          ? [{ config, revision: must(held?.config.revisions[config.revision], "revision"), report: zone }]
          : [];
      });
    };
    return sled;
  }

  get zones(): Map<string, SimulatedZone> {
    this.#zones ??= new Map(this.#unpack?.().map((zone) => [zone.config.id, zone]));
    return this.#zones;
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

  /** Whether a tick would change nothing. */
  get isAtRest(): boolean {
    if (this.#isOff) return true;
    if (this.#restsOn === this.report) return true;
    const { stored, zones } = this.report;
    const isDone =
      this.#reconciled === (stored?.generation ?? 0) &&
      zones.every((zone) => zone.state !== "stopping" && zone.health !== "starting");
    if (isDone) this.#restsOn = this.report;
    return isDone;
  }

  receive(incoming: StampedConfig, expected?: string): Result<"store" | "already_held"> {
    this.#touch();
    const verdict = judgeConfig(this.name, this.ledger, incoming, expected);
    if (isRight(verdict) && verdict.right === "store") this.ledger = incoming;
    return verdict;
  }

  /** Acts on the ledger: zones start, restart, or begin to stop. None is healthy yet. */
  apply(fates: Fates): void {
    if (this.frozen || this.#reconciled === (this.report.stored?.generation ?? 0)) return;
    const zones = this.#touch();
    this.#isBlind = false;
    const config = this.ledger?.config;
    if (!config) return;
    this.#reconciled = this.ledger?.stamp.generation ?? 0;
    const wanted = new Set(config.zones.map(({ id }) => id));
    for (const [id, zone] of zones) if (!wanted.has(id)) zone.report = { ...zone.report, state: "stopping" };
    for (const zone of config.zones) {
      zones.set(
        zone.id,
        this.#run(zone, must(config.revisions[zone.revision], "revision"), zones.get(zone.id), fates),
      );
    }
  }

  /** Lets time pass: stops end, and starts turn healthy. */
  mature({ nowMs }: Fates): void {
    if (this.isAtRest) return;
    const zones = this.#touch();
    for (const [id, zone] of zones) {
      if (zone.report.state === "stopping" && !this.stubborn) zones.delete(id);
      else if (zone.report.health === "starting")
        zone.report = { ...zone.report, health: "passing", healthy_ms: nowMs };
    }
  }

  amend(zoneId: string, changes: Partial<ZoneReport>): void {
    const zone = this.zones.get(zoneId);
    if (!zone || same({ ...zone.report, ...changes }, zone.report)) return;
    this.#touch();
    zone.report = { ...zone.report, ...changes };
  }

  crash(zoneId: string): void {
    if (this.zones.get(zoneId)?.report.state === "running") this.amend(zoneId, CRASHED);
  }

  /** Starts again whatever is down and could run. */
  revive(fates: Fates): void {
    this.#isOff = false;
    for (const [id, zone] of this.#touch()) {
      if (zone.report.state === "backing_off" || zone.report.state === "failed") {
        this.zones.set(id, this.#run(zone.config, zone.revision, undefined, fates));
      }
    }
  }

  /** A new agent has its ledger, but need not know what runs until it has acted on that. */
  restartAgent(): void {
    this.#touch();
    this.#reconciled = 0;
    this.#isBlind = this.ledger !== undefined;
  }

  /** Ends every process. The ledger stays, so the zones come back when the sled does. */
  powerOff(): void {
    this.#touch().clear();
    this.#isOff = true;
    this.#reconciled = 0;
    this.reachable = false;
  }

  setHardware(hardware: Partial<Hardware>): void {
    this.#touch();
    this.hardware = { ...this.hardware, ...hardware };
  }

  #run(config: ZoneConfig, revision: Revision, old: SimulatedZone | undefined, fates: Fates): SimulatedZone {
    const generation = this.#reconciled;
    const configured_ms = old?.config.revision === config.revision ? old.report.configured_ms : fates.nowMs;
    const isUntouched =
      old &&
      old.report.state !== "pending" &&
      old.report.state !== "stopping" &&
      ((old.config.revision === config.revision && same(old.config, config)) ||
        same(processOf(old.config, old.revision), processOf(config, revision)));
    if (isUntouched) return { config, revision, report: { ...old.report, generation, configured_ms } };
    const fresh = { id: config.id, generation, configured_ms, crashes: 0 };
    if (config.membership && !mayStart(config.membership, config.id)) {
      return { config, revision, report: { ...fresh, state: "pending", health: "unchecked" } };
    }
    const report: ZoneReport = { ...fresh, state: "running", health: "starting", started_ms: fates.nowMs };
    return { config, revision, report: fates.isBroken(revision) ? { ...report, ...CRASHED } : report };
  }

  #touch(): Map<string, SimulatedZone> {
    const { zones } = this;
    this.#report = undefined;
    return zones;
  }
}

const CRASHED = {
  state: "backing_off",
  health: "unchecked",
  healthy_ms: undefined,
  crashes: 9,
  error: "exited with status 1",
} as const;

export function servingZones(sled: SimulatedSled): SimulatedZone[] {
  return [...sled.zones.values()].filter(({ report }) => isServing(report));
}
