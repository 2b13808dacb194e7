import { messageOf } from "../../base/errors.ts";
import type { TrackRecord, ZoneReport } from "../../schema/inventory.ts";
import { delayAfter } from "../../schema/rules/back-off.ts";
import { afterCrash, CLEAN_RECORD } from "../../schema/rules/track-record.ts";
import type { Artifacts } from "../artifacts.ts";
import { type Assignment, earnsFreshTry } from "./assignment.ts";

const DELIVERY_POLL_MS = 5000;

interface Waiting {
  readonly assignment: Assignment;
  readonly error: string;
  /** Attempts to unpack it that failed. Each counts as a failed start. */
  readonly failures: number;
  readonly trackRecord?: TrackRecord;
  readonly retryAtMs: number;
}

/** A zone's wait for its artifact. Whatever it runs goes on running meanwhile. */
export class ArtifactWait {
  #waiting: Waiting | undefined;

  /** `trackRecordOn` gives what the zone has on record for an assignment's proof terms, if anything. */
  constructor(
    private readonly artifacts: Artifacts,
    private readonly trackRecordOn: (assignment: Assignment) => TrackRecord | undefined,
  ) {}

  /**
   * Overrides part of the zone's report. A late artifact only adds an error. One that cannot be unpacked
   * fails the new generation, of which the old process's health and track record say nothing.
   */
  get report(): Partial<ZoneReport> {
    if (!this.#waiting) return {};
    const { assignment, error, failures, trackRecord } = this.#waiting;
    if (failures === 0) return { error };
    return {
      error,
      generation: assignment.generation,
      state: "failed",
      health: "unchecked",
      healthy_ms: undefined,
      crashes: failures,
      track_record: trackRecord,
    };
  }

  /** Returns how long to pause, or undefined when there is nothing to wait for. */
  async pauseFor(assignment: Assignment | undefined): Promise<number | undefined> {
    const { artifact, artifact_integrity } = assignment?.revision ?? {};
    const isSameWait = this.#waiting && assignment && !earnsFreshTry(this.#waiting.assignment, assignment);
    const last = isSameWait ? this.#waiting : undefined;
    this.#waiting = last && assignment && { ...last, assignment };
    if (!assignment || !artifact_integrity) return undefined;
    if (last && Date.now() < last.retryAtMs) return last.retryAtMs - Date.now();
    try {
      const isReady = await this.artifacts.makeReady(artifact_integrity);
      this.#waiting = isReady
        ? undefined
        : { assignment, error: `its artifact ${artifact} has not been delivered`, failures: 0, retryAtMs: 0 };
      return isReady ? undefined : DELIVERY_POLL_MS;
    } catch (error) {
      const failures = (last?.failures ?? 0) + 1;
      const before = last?.trackRecord ?? this.trackRecordOn(assignment) ?? CLEAN_RECORD;
      this.#waiting = {
        assignment,
        error: `cannot unpack ${artifact}: ${messageOf(error)}`,
        failures,
        trackRecord: afterCrash(before, undefined, Date.now()),
        retryAtMs: Date.now() + delayAfter(failures),
      };
      return delayAfter(failures);
    }
  }
}
