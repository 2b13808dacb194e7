import { messageOf } from "../../base/errors.ts";
import type { ZoneReport, ZoneState } from "../../schema/inventory.ts";
import { mayStart } from "../../schema/membership.ts";
import { STEADY_MS } from "../../schema/rules/back-off.ts";
import { Loop } from "../../system/loop.ts";
import type { Host } from "../host.ts";
import { ProcessGroup } from "../processes/process-group.ts";
import type { Survivor } from "../processes/survivors.ts";
import { ArtifactWait } from "./artifact-wait.ts";
import { type Assignment, earnsFreshTry } from "./assignment.ts";
import { BackOff } from "./back-off.ts";
import { cleanUp, trashData } from "./clean-up.ts";
import { environmentOf, hasEnvironment, type ZoneEnvironment } from "./environment.ts";
import { type History, withCrash, withHealth, withNewTerms, withStop } from "./history.ts";
import { prepareZone, spawnZone } from "./launch.ts";
import { Probes } from "./probes.ts";
import { RecordKeeper } from "./record-keeper.ts";
import { stopIn, type ZoneRecord } from "./records.ts";
import { reloadFiles } from "./reload.ts";
import { addAddress } from "./system-tools.ts";

const IDLE_MS = 3_600_000;
const RETRY_MS = 1000;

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
  /** The assignment that the report describes. */
  #applied: Assignment | undefined;
  #running: Running | undefined;
  #state: ZoneState = "pending";
  #error: string | undefined;
  /** Whether the last start failed for want of a secret, a disk or a user. */
  #lacksEnvironment = false;
  #isClosing = false;
  readonly #backOff = new BackOff();
  readonly #keeper: RecordKeeper;
  readonly #artifact: ArtifactWait;
  readonly #loop: Loop;

  constructor(
    private readonly host: Host,
    readonly id: string,
    record: ZoneRecord | undefined,
    survivor: Survivor | undefined,
    private readonly onGone: () => void,
  ) {
    this.#keeper = new RecordKeeper(host, id, record);
    this.#artifact = new ArtifactWait(host.artifacts, (assignment) =>
      this.#keeper.hasTermsOf(assignment) ? this.#keeper.history.track_record : undefined,
    );
    this.#loop = new Loop(
      () => this.#step(),
      (error) => {
        this.#error = messageOf(error);
        host.log.warn({ zone: id, error: this.#error }, "zone step failed");
        return RETRY_MS;
      },
    );
    if (survivor) this.#adopt(survivor);
    else if (record?.process && this.#keeper.history.running_ms !== undefined)
      this.#noteLost(record.process.birth);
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
      crashes: isSteady ? 0 : this.#backOff.crashes,
      configured_ms: this.#keeper.configuredMs,
      started_ms: running?.startedMs,
      ...checked,
      error: ("error" in checked && checked.error) || this.#error,
      track_record: this.#keeper.history.track_record,
      ...this.#artifact.report,
    };
  }

  wake(): void {
    this.#loop.wake();
  }

  assign(next: Assignment | "gone"): void {
    this.#wanted = next;
    if (next === "gone") this.#state = "stopping";
    else this.#keeper.noteRevision(next.config.revision);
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
    // The artifact is awaited before anything is stopped, so a failed delivery leaves the old process running.
    const pauseMs = await this.#artifact.pauseFor(
      wanted === "gone" || wanted.launch === running?.launch ? undefined : wanted,
    );
    if (pauseMs !== undefined || this.#wanted !== wanted) return pauseMs ?? 0;
    if (running && (wanted === "gone" || wanted.launch !== running.launch || this.#state === "stopping"))
      return this.#stop(running);
    if (wanted === "gone") return this.#remove();
    if (!running) return this.#startWhenDue(wanted);
    return this.#applied === wanted ? IDLE_MS : this.#updateInPlace(running, wanted);
  }

  /**
   * Moves the report to the assignment's generation, and drops the evidence that this outdates.
   * It awaits nothing, so that no report can show the one without the other.
   */
  #apply(wanted: Assignment): void {
    const keeper = this.#keeper;
    const hasNewTerms = !keeper.hasTermsOf(wanted);
    keeper.history = hasNewTerms
      ? withNewTerms(keeper.history, wanted.terms)
      : { ...keeper.history, terms: wanted.terms };
    if (this.#applied ? earnsFreshTry(this.#applied, wanted) : hasNewTerms) this.#forgetFailures();
    this.#applied = wanted;
  }

  #forgetFailures(): void {
    this.#backOff.reset();
    this.#error = undefined;
    this.#lacksEnvironment = false;
    if (this.#state === "failed" || this.#state === "backing_off") this.#state = "pending";
  }

  #adopt({ pid, birth, launch }: Survivor): void {
    const { record, history } = this.#keeper;
    const group = new ProcessGroup(this.host.processes, pid, birth, () => this.#loop.wake());
    if (birth === undefined) group.ending = "exited";
    const recorded = record?.process?.pid === pid ? record.process : undefined;
    const startedMs = recorded?.started_ms ?? Date.now();
    this.#running = { group, probes: this.#newProbes(), launch: launch ?? record?.launch, startedMs };
    const running_ms = recorded ? history.running_ms : startedMs;
    // A run that is over in the history was being stopped by the last agent, and this one finishes that.
    this.#state = running_ms === undefined ? "stopping" : "running";
    this.#saveHistory({ ...withHealth(history, undefined), running_ms });
  }

  /** For a process that ended while no agent was watching. */
  #noteLost(birth: string | undefined): void {
    if (birth !== undefined && this.host.processes.predatesBoot(birth))
      this.#saveHistory(withStop(this.#keeper.history));
    else this.#noteCrash("backing_off", "it exited while its agent was away");
  }

  async #startWhenDue(wanted: Assignment): Promise<number> {
    this.#apply(wanted);
    const { membership, id } = wanted.config;
    if (membership && !mayStart(membership, id)) {
      this.#state = "pending";
      return IDLE_MS;
    }
    // Supplying what it lacked is a correction too, but one that no config announces, so it is looked for.
    if (this.#lacksEnvironment && (await hasEnvironment(this.host, wanted))) this.#forgetFailures();
    if (this.#backOff.remainingMs === 0) await this.#start(wanted);
    if (this.#running) return IDLE_MS;
    return Math.min(this.#backOff.remainingMs, this.#lacksEnvironment ? RETRY_MS : IDLE_MS);
  }

  async #start(wanted: Assignment): Promise<void> {
    const { host, id } = this;
    const keeper = this.#keeper;
    let environment: ZoneEnvironment | undefined;
    let group: ProcessGroup;
    try {
      environment = await environmentOf(host, wanted);
      if (keeper.record?.disk_id !== wanted.config.disk_id) await trashData(host, keeper.record);
      // Written first, so that whatever is made from here on is known to the next agent.
      const { network } = keeper.save(wanted, undefined);
      await prepareZone(host, wanted, environment);
      if (network) await addAddress(network.interface, network.address);
      if (this.#isClosing || this.#wanted === "gone") return;
      const child = await spawnZone(host, wanted, environment);
      group = ProcessGroup.ledBy(child, host.processes, () => this.#loop.wake());
    } catch (error) {
      this.#lacksEnvironment = environment === undefined;
      this.#noteCrash("failed", messageOf(error));
      return;
    }
    const startedMs = Date.now();
    const running = { group, probes: this.#newProbes(environment), launch: wanted.launch, startedMs };
    this.#running = running;
    this.#state = "running";
    this.#lacksEnvironment = false;
    keeper.history = { ...keeper.history, running_ms: startedMs };
    running.probes.followMembership(wanted);
    this.#watchHealth(running, wanted);
    host.log.info({ zone: id, service: wanted.config.service, pid: group.pid }, "zone started");
    keeper.save(wanted, processIn(running));
  }

  /** Applies what needs no restart. */
  async #updateInPlace(running: Running, wanted: Assignment): Promise<number> {
    const { group, probes } = running;
    const { record } = this.#keeper;
    probes.followMembership(wanted);
    if (wanted.config.files && record?.files !== wanted.files)
      await reloadFiles(this.host, group, await probes.environment(wanted), this.#applied, wanted);
    // Only after the reload, so that a check which passes has tried the new files.
    this.#apply(wanted);
    this.#watchHealth(running, wanted);
    const isOnRecord =
      record?.revision === wanted.config.revision &&
      record.files === wanted.files &&
      record.process?.pid === group.pid &&
      !record.keep_data;
    if (isOnRecord) this.#keeper.saveHistory(wanted);
    else this.#keeper.save(wanted, processIn(running));
    return 0;
  }

  #newProbes(environment?: ZoneEnvironment): Probes {
    const onCheck = (): void => this.#saveHistory(withHealth(this.#keeper.history, probes.report.healthy_ms));
    const probes = new Probes(this.host, onCheck, environment);
    return probes;
  }

  #watchHealth({ probes }: Running, wanted: Assignment): void {
    const { history } = this.#keeper;
    probes.watchHealth(wanted, history.running_ms);
    this.#keeper.history = withHealth(history, probes.report.healthy_ms);
  }

  async #afterExit(running: Running): Promise<number> {
    if (Date.now() - running.startedMs >= STEADY_MS) this.#backOff.crashes = 0;
    if (this.#state === "running") this.#noteCrash("backing_off", `it ${running.group.ending}`);
    await running.probes.stop();
    // What is left of the group would hold the ports that the next start needs.
    await running.group.stop("SIGKILL", 0, () => this.#isClosing);
    this.#running = undefined;
    return 0;
  }

  #noteCrash(state: "failed" | "backing_off", cause: string): void {
    this.#error = this.#backOff.noteCrash(cause);
    if (this.#wanted !== "gone") this.#state = state;
    this.#saveHistory(withCrash(this.#keeper.history));
    this.host.onCrash();
    this.host.log.warn({ zone: this.id, crashes: this.#backOff.crashes, error: this.#error }, "zone is down");
  }

  async #stop(running: Running): Promise<number> {
    this.#state = "stopping";
    // Saved before the signal, or an agent that restarts meanwhile would take the exit for a crash.
    this.#saveHistory(withStop(this.#keeper.history));
    await running.probes.stop();
    const { signal, grace_ms } = stopIn(this.#keeper.record);
    await running.group.stop(signal, grace_ms, () => this.#isClosing);
    this.#running = undefined;
    if (this.#wanted !== "gone") this.#state = "pending";
    return 0;
  }

  /** The zone is reported until all this is done, so that its address is not given out while it is here. */
  async #remove(): Promise<number> {
    await cleanUp(this.host, this.id, this.#keeper.record);
    this.#keeper.remove();
    if (this.#wanted !== "gone") return 0;
    this.host.log.info({ zone: this.id }, "zone removed");
    void this.#loop.stop();
    this.onGone();
    return IDLE_MS;
  }

  #saveHistory(history: History): void {
    this.#keeper.history = history;
    this.#keeper.saveHistory(this.#applied);
  }
}

function processIn({ group, startedMs }: Running): ZoneRecord["process"] {
  return { pid: group.pid, birth: group.birth, started_ms: startedMs };
}
