import { messageOf } from "../../base/errors.ts";
import type { ZoneReport } from "../../schema/inventory.ts";
import { delayAfter } from "../../schema/rules/back-off.ts";
import type { Artifacts } from "../artifacts.ts";
import type { Assignment } from "./assignment.ts";

const DELIVERY_POLL_MS = 5000;

/** A zone's wait for its artifact. Whatever it runs goes on running meanwhile. */
export class ArtifactWait {
  #waiting: { assignment: Assignment; error: string; failures: number; retryAtMs: number } | undefined;

  constructor(private readonly artifacts: Artifacts) {}

  /** What to say of the zone instead. An artifact that is only late does not make a serving zone a failed one. */
  get report(): Partial<ZoneReport> {
    if (!this.#waiting) return {};
    const { assignment, error, failures } = this.#waiting;
    return failures === 0
      ? { error }
      : { error, generation: assignment.generation, state: "failed", crashes: failures };
  }

  /** Returns how long to pause, or undefined when there is nothing to wait for. */
  async pauseFor(assignment: Assignment | undefined): Promise<number | undefined> {
    const { artifact, artifact_integrity } = assignment?.revision ?? {};
    const last = this.#waiting?.assignment.launch === assignment?.launch ? this.#waiting : undefined;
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
      this.#waiting = {
        assignment,
        error: `cannot unpack ${artifact}: ${messageOf(error)}`,
        failures,
        retryAtMs: Date.now() + delayAfter(failures),
      };
      return delayAfter(failures);
    }
  }
}
