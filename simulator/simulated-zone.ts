import { same } from "../base/records.ts";
import { millisecondsOf } from "../base/units.ts";
import type { ZoneReport } from "../schema/inventory.ts";
import { mayStart } from "../schema/membership.ts";
import { delayAfter, MAX_DELAY_MS, STEADY_MS } from "../schema/rules/back-off.ts";
import { processOf, proofTermsOf } from "../schema/rules/launch.ts";
import { afterCrash, afterHealthySpell, CLEAN_RECORD } from "../schema/rules/track-record.ts";
import type { Revision } from "../schema/service.ts";
import type { ZoneConfig } from "../schema/sled-config.ts";
import type { Programs } from "./programs.ts";

const NEVER = Number.POSITIVE_INFINITY;

/** What a zone needs of the world around it. */
export interface Environment {
  readonly nowMs: number;
  readonly programs: Programs;
}

interface Process {
  readonly startedMs: number;
  readonly readyMs: number;
  readonly exitsMs: number;
}

/** One program, and what its agent makes of it. The program's truth is `serves`; the planner sees only `report`. */
export class SimulatedZone {
  #process: Process | undefined;
  #retryMs = NEVER;
  /** When the present check began to be tried. */
  #watchedMs = 0;
  /** While this lasts, the process runs but answers nothing. */
  #outage: { readonly fromMs: number; readonly untilMs: number } | undefined;
  #keepsExiting = false;
  /** How far its life has been played. */
  #atMs: number;

  /** One whose report has no track record is run as an agent of release 0.1 would run it. */
  constructor(
    public config: ZoneConfig,
    public revision: Revision,
    public report: ZoneReport,
    private readonly environment: Environment,
  ) {
    this.#atMs = environment.nowMs;
  }

  /** A copy of a real zone. If it is starting it turns healthy, and if it is failing it stays so until it is changed. */
  static mirror(
    config: ZoneConfig,
    revision: Revision,
    report: ZoneReport,
    environment: Environment,
  ): SimulatedZone {
    const zone = new SimulatedZone(config, revision, report, environment);
    const startedMs = report.started_ms ?? environment.nowMs;
    if (report.state === "running") zone.#process = { startedMs, readyMs: startedMs, exitsMs: NEVER };
    if (report.health === "failing") zone.hang();
    zone.#watchedMs = environment.nowMs;
    return zone;
  }

  get serves(): boolean {
    return (
      this.report.state === "running" && this.#answersFrom(this.environment.nowMs) <= this.environment.nowMs
    );
  }

  /** When something will next happen to it by itself. */
  get nextEventMs(): number {
    const process = this.#process;
    if (!process) return this.#retryMs;
    const steadyMs = this.report.crashes > 0 ? process.startedMs + STEADY_MS : NEVER;
    return Math.min(process.exitsMs, steadyMs, this.#nextHealthChange().atMs);
  }

  assign(config: ZoneConfig, revision: Revision, generation: number): void {
    const { report } = this;
    const isSameRevision = config.revision === this.config.revision;
    const isSameConfig = isSameRevision && same(config, this.config);
    const isSameProcess =
      isSameConfig || same(processOf(config, revision), processOf(this.config, this.revision));
    const hasNewTerms = !isSameRevision && !same(proofTermsOf(revision), proofTermsOf(this.revision));
    const hasNewCheck = hasNewTerms && !same(revision.health, this.revision.health);
    const isCorrected = report.track_record && (hasNewTerms || !same(config.files, this.config.files));
    Object.assign(this, { config, revision });
    this.#update({ generation, configured_ms: isSameRevision ? report.configured_ms : this.#atMs });

    if (
      !isSameProcess ||
      report.state === "pending" ||
      report.state === "stopping" ||
      (isCorrected && !this.#process)
    ) {
      this.restart();
    } else if (hasNewTerms && this.#process) {
      if (this.#outage?.untilMs === NEVER) this.#outage = undefined;
      if (report.track_record) this.rewatch();
      else if (hasNewCheck) this.#assumePassing();
    }
    if (hasNewTerms && report.track_record) this.#update({ track_record: CLEAN_RECORD });
  }

  /** Starts it afresh, with no back-off. */
  restart(): void {
    this.#endProcess();
    this.#keepsExiting = false;
    this.#update({ crashes: 0, error: undefined });
    const { membership, id } = this.config;
    if (membership && !mayStart(membership, id)) this.#update({ state: "pending" });
    else this.#start();
  }

  stop(): void {
    this.#endProcess();
    this.#update({ state: "stopping" });
  }

  /** Its check starts over, as under a new agent. */
  rewatch(): void {
    if (!this.#process) return;
    this.#setHealth("starting");
    this.#watchedMs = this.#atMs;
    this.advance();
  }

  /** Makes it exit now and after every start, until it is restarted. */
  crash(): void {
    if (!this.#process) return;
    this.#keepsExiting = true;
    this.#exit();
  }

  /** Its process answers nothing until it is replaced. */
  hang(): void {
    this.blip(NEVER);
  }

  blip(durationMs: number): void {
    this.#outage = { fromMs: this.#atMs, untilMs: this.#atMs + durationMs };
  }

  /** Ends whatever was done to it. What its program does by itself goes on. */
  recover(): void {
    this.#outage = undefined;
    if (this.report.state === "backing_off" || this.report.state === "failed") this.restart();
  }

  /** Plays its life up to the present. */
  advance(): void {
    const { nowMs } = this.environment;
    for (let atMs = this.nextEventMs; atMs <= nowMs; atMs = this.nextEventMs) {
      this.#atMs = Math.max(this.#atMs, atMs);
      const change = this.#nextHealthChange();
      if (!this.#process) this.#start();
      else if (this.#process.exitsMs <= atMs) this.#exit();
      else if (change.atMs <= atMs) this.#setHealth(change.health);
      else this.#update({ crashes: 0 });
    }
    this.#atMs = Math.max(this.#atMs, nowMs);
  }

  #start(): void {
    const startedMs = this.#atMs;
    const {
      readyAfterMs = 0,
      exitsAfterMs = NEVER,
      needsFiles,
    } = this.environment.programs.behaviourOf(this.revision);
    const lacksFiles =
      needsFiles && Object.values(this.config.files ?? {}).some((text) => text.trim() === "");
    const runMs = this.#keepsExiting || lacksFiles ? 0 : exitsAfterMs;
    this.#process = { startedMs, readyMs: startedMs + readyAfterMs, exitsMs: startedMs + runMs };
    this.#watchedMs = startedMs;
    this.#update({ state: "running", health: "starting", started_ms: startedMs });
  }

  #exit(): void {
    const startedMs = this.#process?.startedMs ?? this.#atMs;
    const runMs = this.#atMs - startedMs;
    const crashes = (runMs >= STEADY_MS ? 0 : this.report.crashes) + 1;
    this.#endProcess();
    const record = this.report.track_record;
    const track_record = record && afterCrash(record, startedMs, this.#atMs);
    this.#update({ state: "backing_off", crashes, error: "exited with status 1", track_record });
    // Once the loop repeats itself exactly, a long wait need not play every turn of it.
    const delayMs = delayAfter(crashes);
    const repeats = (runMs >= STEADY_MS || delayMs === MAX_DELAY_MS) && record?.last_runs_ms.length !== 0;
    const turns = repeats ? Math.floor((this.environment.nowMs - this.#atMs) / (runMs + delayMs)) : 0;
    this.#retryMs = this.#atMs + delayMs + Math.max(0, turns - 3) * (runMs + delayMs);
  }

  #endProcess(): void {
    this.#setHealth("unchecked");
    this.#update({ started_ms: undefined });
    if (this.#outage?.untilMs === NEVER) this.#outage = undefined;
    this.#process = undefined;
    this.#retryMs = NEVER;
  }

  /** The first moment, from this one on, at which the process answers. */
  #answersFrom(fromMs: number): number {
    const readyMs = Math.max(fromMs, this.#process?.readyMs ?? NEVER);
    const outage = this.#outage;
    return outage && outage.fromMs <= readyMs ? Math.max(readyMs, outage.untilMs) : readyMs;
  }

  #nextHealthChange(): { health: ZoneReport["health"]; atMs: number } {
    const { health } = this.report;
    const check = this.revision.health;
    if (!check)
      return { health: "passing", atMs: health === "starting" || health === "failing" ? this.#atMs : NEVER };
    const patienceMs = check.failures * millisecondsOf(check.interval);
    const isWrong = this.environment.programs.hasWrongCheck(this.revision);
    const passesMs = isWrong ? NEVER : this.#answersFrom(this.#atMs);
    const missedSinceMs = Math.max(
      this.#watchedMs,
      health === "starting" || isWrong ? 0 : (this.#outage?.fromMs ?? 0),
    );
    const failsMs = Math.max(this.#atMs, missedSinceMs + patienceMs);
    if (health !== "failing" && failsMs < passesMs) return { health: "failing", atMs: failsMs };
    return { health: "passing", atMs: health === "starting" || health === "failing" ? passesMs : NEVER };
  }

  /** An agent of release 0.1 takes a new check as passed, until it has failed. */
  #assumePassing(): void {
    this.#watchedMs = this.#atMs;
    if (this.report.healthy_ms === undefined) this.#setHealth("starting");
    else this.#update({ healthy_ms: this.#atMs });
  }

  #setHealth(health: ZoneReport["health"]): void {
    const { track_record: record, healthy_ms, error } = this.report;
    const track_record =
      record && healthy_ms !== undefined ? afterHealthySpell(record, healthy_ms, this.#atMs) : record;
    this.#update({
      health,
      healthy_ms: health === "passing" ? this.#atMs : undefined,
      error: health === "failing" ? CHECK_ERROR : error === CHECK_ERROR ? undefined : error,
      track_record,
    });
  }

  #update(changes: Partial<ZoneReport>): void {
    this.report = { ...this.report, ...changes };
  }
}

const CHECK_ERROR = "its health check got no answer";
