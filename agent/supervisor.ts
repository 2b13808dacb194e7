import type { ZoneReport } from "../schema/inventory.ts";
import type { SledConfig } from "../schema/sled-config.ts";
import type { Host } from "./host.ts";
import { type Survivor, Survivors } from "./processes/survivors.ts";
import { assignmentOf } from "./zone/assignment.ts";
import { survivorIn, type ZoneRecord } from "./zone/records.ts";
import { ZoneRunner } from "./zone/runner.ts";

/** Keeps one runner for each zone that is wanted, or that may still have something to stop. */
export class Supervisor {
  /** Every runner has been told this generation, and will start nothing from an older one. */
  reconciledGeneration = 0;
  readonly #runners = new Map<string, ZoneRunner>();
  /** The integrity of each artifact that the newest config needs. */
  wantedArtifacts: ReadonlySet<string> = new Set();
  #order: string[] = [];
  /** Dropped after the first config: by then every zone of an earlier run has been looked for. */
  #survivors: Survivors | undefined;

  constructor(private readonly host: Host) {
    this.#survivors = new Survivors(host.processes);
  }

  /** Takes over the zones of an earlier run. Nothing is started or stopped until a config is applied. */
  async recover(hasLedger: boolean): Promise<void> {
    for (const [id, found] of await this.host.records.all()) {
      const record = found && !hasLedger ? { ...found, keep_data: true } : found;
      if (record && !hasLedger) this.host.records.write(record);
      this.#add(id, record, this.#survivors?.find(id, survivorIn(record), this.host.logs.pathOf(id)));
    }
  }

  /** Returns at once. Each zone gets there in its own time. */
  apply(config: SledConfig): void {
    this.#order = config.zones.map(({ id }) => id);
    this.wantedArtifacts = new Set(
      Object.values(config.revisions).flatMap(({ artifact_integrity }) => artifact_integrity ?? []),
    );
    const wanted = new Set(this.#order);
    for (const [id, runner] of this.#runners) if (!wanted.has(id)) runner.assign("gone");
    for (const zone of config.zones) {
      const runner =
        this.#runners.get(zone.id) ??
        this.#add(zone.id, undefined, this.#survivors?.find(zone.id, undefined));
      runner.assign(assignmentOf(config, zone));
    }
    this.#survivors = undefined;
    this.reconciledGeneration = config.generation;
  }

  /** Makes every zone look again for what it waits for, such as an artifact that has just arrived. */
  wake(): void {
    for (const runner of this.#runners.values()) runner.wake();
  }

  get zoneIds(): string[] {
    return [...this.#runners.keys()];
  }

  /** In the order of the config, and then those that are leaving. */
  reports(): ZoneReport[] {
    return [...new Set([...this.#order, ...this.#runners.keys()])].flatMap(
      (id) => this.#runners.get(id)?.report ?? [],
    );
  }

  async release(): Promise<void> {
    await Promise.all([...this.#runners.values()].map((runner) => runner.release()));
  }

  #add(id: string, record: ZoneRecord | undefined, survivor: Survivor | undefined): ZoneRunner {
    if (survivor) this.host.log.info({ zone: id, pid: survivor.pid }, "zone adopted");
    const runner = new ZoneRunner(this.host, id, record, survivor, () => this.#runners.delete(id));
    this.#runners.set(id, runner);
    return runner;
  }
}
