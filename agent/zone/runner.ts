import { rm } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../base/errors.ts";
import { formatDuration, millisecondsOf } from "../../base/units.ts";
import type { ZoneReport, ZoneState } from "../../schema/inventory.ts";
import { mayStart } from "../../schema/membership.ts";
import { delayAfter, STEADY_MS } from "../../schema/rules/back-off.ts";
import { Loop } from "../../system/loop.ts";
import type { Host } from "../host.ts";
import { ProcessGroup } from "../processes/process-group.ts";
import type { Survivor } from "../processes/survivors.ts";
import { ArtifactWait } from "./artifact-wait.ts";
import type { Assignment } from "./assignment.ts";
import { environmentOf, zoneFolder } from "./environment.ts";
import { prepareFolders, spawnZone, writeFiles } from "./launch.ts";
import { Probes } from "./probes.ts";
import { stopIn, type ZoneRecord } from "./records.ts";
import { seedFiles } from "./seed.ts";
import { addAddress, removeAddress } from "./system-tools.ts";

const IDLE_MS = 3_600_000;
const RETRY_MS = 1000;
/** Time for a process to act on its reload signal, before its new files are reported as in effect. */
const RELOAD_MS = 500;

interface Running {
  readonly group: ProcessGroup;
  readonly probes: Probes;
  readonly launch: string | undefined;
  readonly startedMs: number;
}

/** Brings one zone to what the newest config wants, one step at a time, whatever the other zones do. */
export class ZoneRunner {
  /** `unknown` until a config has been read: what runs is then left as it is. */
  #wanted: Assignment | "gone" | "unknown" = "unknown";
  #applied: Assignment | undefined;
  #running: Running | undefined;
  #state: ZoneState = "pending";
  #error: string | undefined;
  #crashes = 0;
  #retryAtMs = 0;
  #configuredMs = Date.now();
  #isClosing = false;
  readonly #artifact: ArtifactWait;
  readonly #loop: Loop;

  constructor(
    private readonly host: Host,
    readonly id: string,
    private record: ZoneRecord | undefined,
    survivor: Survivor | undefined,
    private readonly onGone: () => void,
  ) {
    this.#artifact = new ArtifactWait(host.artifacts);
    this.#loop = new Loop(
      () => this.#step(),
      (error) => {
        this.#error = messageOf(error);
        host.log.warn({ zone: id, error: this.#error }, "zone step failed");
        return RETRY_MS;
      },
    );
    if (survivor) this.#adopt(survivor);
  }

  get report(): ZoneReport {
    const running = this.#running;
    const isSteady = running !== undefined && Date.now() - running.startedMs >= STEADY_MS;
    const checked =
      running && this.#state === "running" ? running.probes.report : ({ health: "unchecked" } as const);
    return {
      id: this.id,
      generation: this.#applied?.generation ?? 0,
      state: this.#state,
      pid: running?.group.pid,
      crashes: isSteady ? 0 : this.#crashes,
      configured_ms: this.#configuredMs,
      started_ms: running?.startedMs,
      ...checked,
      error: ("error" in checked && checked.error) || this.#error,
      ...this.#artifact.report,
    };
  }

  wake(): void {
    this.#loop.wake();
  }

  assign(next: Assignment | "gone"): void {
    const last = typeof this.#wanted === "string" ? undefined : this.#wanted;
    this.#wanted = next;
    if (next === "gone") {
      this.#state = "stopping";
    } else {
      const known = last
        ? { revision: last.config.revision, configured_ms: this.#configuredMs }
        : this.record;
      this.#configuredMs = known?.revision === next.config.revision ? known.configured_ms : Date.now();
      // Only another process to run earns a fresh start. The same config sent again does not.
      if (last && last.launch !== next.launch)
        [this.#crashes, this.#retryAtMs, this.#error] = [0, 0, undefined];
    }
    this.#loop.wake();
  }

  /** Stops supervising. The zone runs on, for the next agent to adopt. */
  async release(): Promise<void> {
    this.#isClosing = true;
    await this.#loop.stop();
    this.#running?.group.release();
    await this.#running?.probes.stop();
  }

  /** Does the next thing that is needed, and returns the pause before the one after. */
  async #step(): Promise<number> {
    const wanted = this.#wanted;
    const running = this.#running;
    if (running?.group.ending && this.#state !== "stopping") return this.#afterExit(running);
    if (wanted === "unknown") return IDLE_MS;
    // Before anything is stopped, so that a delivery which fails costs the old process nothing.
    const pauseMs = await this.#artifact.pauseFor(
      wanted === "gone" || wanted.launch === running?.launch ? undefined : wanted,
    );
    if (pauseMs !== undefined || this.#wanted !== wanted) return pauseMs ?? 0;
    if (running && (wanted === "gone" || wanted.launch !== running.launch || this.#state === "stopping"))
      return this.#stop(running);
    if (wanted === "gone") return this.#cleanUp();
    if (running) return this.#applied === wanted ? IDLE_MS : this.#updateInPlace(running, wanted);

    const { membership, id } = wanted.config;
    const isHeld = membership !== undefined && !mayStart(membership, id);
    if (isHeld) this.#state = "pending";
    if (!isHeld && Date.now() >= this.#retryAtMs) await this.#start(wanted);
    this.#applied = wanted;
    return isHeld || this.#running ? IDLE_MS : Math.max(0, this.#retryAtMs - Date.now());
  }

  #adopt({ pid, birth, launch }: Survivor): void {
    const group = new ProcessGroup(this.host.processes, pid, birth, () => this.#loop.wake());
    const startedMs = this.record?.process?.pid === pid ? this.record.process.started_ms : Date.now();
    this.#running = {
      group,
      probes: new Probes(this.host, startedMs),
      launch: launch ?? this.record?.launch,
      startedMs,
    };
    this.#state = "running";
    if (birth === undefined) group.ending = "exited";
  }

  async #start(wanted: Assignment): Promise<void> {
    const { host, id } = this;
    try {
      const environment = await environmentOf(host, wanted);
      if (this.record?.disk_id !== wanted.config.disk_id) await this.#trashData();
      // Written first, so that whatever is made from here on is known to the next agent.
      const { network } = this.#remember(wanted, undefined);
      await prepareFolders(host, id, environment);
      if (wanted.config.files)
        await writeFiles(zoneFolder(host, id, "files"), wanted.config.files, environment);
      const seed = seedFiles(wanted.config, wanted.revision);
      if (seed) await writeFiles(zoneFolder(host, id, "seed"), seed, environment);
      if (network) await addAddress(network.interface, network.address);
      if (this.#isClosing || this.#wanted === "gone") return;
      const child = await spawnZone(host, wanted, environment);
      const group = ProcessGroup.ledBy(child, host.processes, () => this.#loop.wake());
      const startedMs = Date.now();
      this.#running = {
        group,
        probes: new Probes(host, startedMs, environment),
        launch: wanted.launch,
        startedMs,
      };
      this.#state = "running";
      this.#running.probes.follow(wanted);
      host.log.info({ zone: id, service: wanted.config.service, pid: group.pid }, "zone started");
    } catch (error) {
      this.#crashed("failed", messageOf(error));
      return;
    }
    this.#remember(wanted, this.#running);
  }

  async #afterExit(running: Running): Promise<number> {
    if (Date.now() - running.startedMs >= STEADY_MS) this.#crashes = 0;
    if (this.#state === "running") this.#crashed("backing_off", `it ${running.group.ending}`);
    await running.probes.stop();
    // What is left of the group would hold the ports that the next start needs.
    await running.group.stop("SIGKILL", 0, () => this.#isClosing);
    this.#running = undefined;
    return 0;
  }

  #crashed(state: "failed" | "backing_off", cause: string): void {
    const delayMs = delayAfter(++this.#crashes);
    this.#retryAtMs = Date.now() + delayMs;
    if (this.#wanted !== "gone") this.#state = state;
    this.#error = delayMs > 0 ? `${cause}; trying again after ${formatDuration(delayMs)}` : cause;
    this.host.onCrash();
    this.host.log.warn({ zone: this.id, crashes: this.#crashes, error: this.#error }, "zone is down");
  }

  async #stop(running: Running): Promise<number> {
    this.#state = "stopping";
    await running.probes.stop();
    const { signal, grace_ms } = stopIn(this.record);
    await running.group.stop(signal, grace_ms, () => this.#isClosing);
    this.#running = undefined;
    if (this.#wanted !== "gone") this.#state = "pending";
    return 0;
  }

  /** Applies what needs no restart. */
  async #updateInPlace(running: Running, wanted: Assignment): Promise<number> {
    const { config, revision, files } = wanted;
    running.probes.follow(wanted);
    if (config.files && this.record?.files !== files) {
      await writeFiles(
        zoneFolder(this.host, this.id, "files"),
        config.files,
        await running.probes.environment(wanted),
      );
      const before = this.#applied?.config.files;
      const changed = Object.entries(revision.files).filter(
        ([name]) => before?.[name] !== config.files?.[name],
      );
      for (const signal of new Set(changed.flatMap(([, file]) => file.reload ?? [])))
        running.group.signalLeader(signal);
      await sleep(RELOAD_MS);
    }
    const isOnRecord =
      this.record?.revision === config.revision &&
      this.record.files === files &&
      this.record.process?.pid === running.group.pid;
    if (!isOnRecord || this.record?.keep_data) this.#remember(wanted, running);
    this.#applied = wanted;
    return 0;
  }

  /** The zone is reported until all this is done, so that its address is not given out while it is here. */
  async #cleanUp(): Promise<number> {
    const { host, id, record } = this;
    if (record?.network) await removeAddress(record.network.interface, record.network.address);
    await this.#trashData();
    await rm(zoneFolder(host, id), { recursive: true, force: true });
    await host.logs.markRemoved(id);
    host.records.remove(id);
    this.record = undefined;
    if (this.#wanted !== "gone") return 0;
    host.log.info({ zone: id }, "zone removed");
    void this.#loop.stop();
    this.onGone();
    return IDLE_MS;
  }

  async #trashData(): Promise<void> {
    const { disk_id, service = "", keep_data } = this.record ?? {};
    const place = disk_id && !keep_data && (await this.host.disks.trash(disk_id, this.id, service));
    if (place) this.host.log.info({ zone: this.id, place }, "data moved to the trash");
  }

  #remember({ config, revision, launch, files }: Assignment, running: Running | undefined): ZoneRecord {
    const device = revision.pool === undefined ? undefined : this.host.networkInterface;
    this.record = {
      format: 1,
      id: this.id,
      service: config.service,
      revision: config.revision,
      configured_ms: this.#configuredMs,
      stop: { signal: revision.stop.signal, grace_ms: millisecondsOf(revision.stop.grace) },
      launch,
      files,
      disk_id: config.disk_id,
      network: device ? { interface: device, address: config.address } : this.record?.network,
      process: running && {
        pid: running.group.pid,
        birth: running.group.birth,
        started_ms: running.startedMs,
      },
    };
    this.host.records.write(this.record);
    return this.record;
  }
}
