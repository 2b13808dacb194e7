import type { ZoneReport } from "../../schema/inventory.ts";
import type { Host } from "../host.ts";
import type { Assignment } from "./assignment.ts";
import { Coordinator } from "./coordinator.ts";
import { environmentOf, type ZoneEnvironment } from "./environment.ts";
import { type HealthState, HealthWatch } from "./health.ts";

/** What runs beside one process of a zone: its health check, and a quorum's commands. */
export class Probes {
  #assignment: Assignment | undefined;
  readonly #stopping = new AbortController();
  #health: HealthState = { health: "starting" };
  /** The proof terms that `#health` was judged on. */
  #terms: string | undefined;
  #watch: HealthWatch | undefined;
  #coordinator: Coordinator | undefined;

  /** `known` is the environment that the process was started with. For an adopted one it is worked out again. */
  constructor(
    private readonly host: Host,
    private readonly onCheck: () => void,
    private known?: ZoneEnvironment,
  ) {}

  get report(): Pick<ZoneReport, "health" | "healthy_ms" | "error" | "observation"> {
    return { ...this.#health, observation: this.#coordinator?.observation };
  }

  async environment(assignment: Assignment): Promise<ZoneEnvironment> {
    this.known ??= await environmentOf(this.host, assignment);
    return this.known;
  }

  /**
   * Judges health afresh if the proof terms are new, since an untried check has not passed.
   * With no check, the zone is healthy from `runningMs`, when the process began to run on these terms.
   */
  watchHealth(assignment: Assignment, runningMs: number | undefined): void {
    const { config, revision, terms } = assignment;
    if (terms === this.#terms) return;
    this.#terms = terms;
    this.#health = revision.health ? { health: "starting" } : { health: "unchecked", healthy_ms: runningMs };
    this.#watch?.stop();
    this.#watch =
      revision.health &&
      new HealthWatch(
        revision.health,
        config,
        () => this.#commandEnvironment(assignment),
        (state) => {
          this.#health = state;
          this.onCheck();
        },
      );
  }

  followMembership(assignment: Assignment): void {
    this.#assignment = assignment;
    if (assignment.config.membership)
      this.#coordinator ??= new Coordinator(
        this.host,
        () => this.#assignment,
        () => this.#commandEnvironment(assignment),
      );
    this.#coordinator?.wake();
  }

  /** No membership command outlives this. A health check under way is harmless, and is not waited for. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#watch?.stop();
    await this.#coordinator?.stop();
  }

  async #commandEnvironment(assignment: Assignment): Promise<ZoneEnvironment> {
    return { ...(await this.environment(assignment)), signal: this.#stopping.signal };
  }
}
