import { same } from "../../base/records.ts";
import type { ZoneReport } from "../../schema/inventory.ts";
import type { Host } from "../host.ts";
import type { Assignment } from "./assignment.ts";
import { Coordinator } from "./coordinator.ts";
import { environmentOf, type ZoneEnvironment } from "./environment.ts";
import { HealthWatch } from "./health.ts";

/** What runs beside one process of a zone: its health check, and a quorum's commands. */
export class Probes {
  #assignment: Assignment | undefined;
  readonly #stopping = new AbortController();
  #health: HealthWatch | undefined;
  #coordinator: Coordinator | undefined;

  /** `known` is what the process was started with. For an adopted one it is worked out again. */
  constructor(
    private readonly host: Host,
    private readonly startedMs: number,
    private known?: ZoneEnvironment,
  ) {}

  get report(): Pick<ZoneReport, "health" | "healthy_ms" | "error" | "observation"> {
    const unchecked = this.#assignment
      ? ({ health: "unchecked", healthy_ms: this.startedMs } as const)
      : ({ health: "starting" } as const);
    return { ...(this.#health?.state ?? unchecked), observation: this.#coordinator?.observation };
  }

  async environment(assignment: Assignment): Promise<ZoneEnvironment> {
    this.known ??= await environmentOf(this.host, assignment);
    return this.known;
  }

  follow(assignment: Assignment): void {
    const last = this.report;
    const wasFollowing = this.#assignment !== undefined;
    this.#assignment = assignment;
    const { config, revision } = assignment;
    const environment = async (): Promise<ZoneEnvironment> => ({
      ...(await this.environment(assignment)),
      signal: this.#stopping.signal,
    });
    if (!same(this.#health?.check, revision.health)) {
      void this.#health?.stop();
      this.#health = revision.health && new HealthWatch(revision.health, config, environment);
      // A serving zone goes on serving until its new check says otherwise, but has to prove itself anew.
      if (this.#health && wasFollowing && last.healthy_ms)
        this.#health.state = { health: "passing", healthy_ms: Date.now() };
    }
    if (config.membership)
      this.#coordinator ??= new Coordinator(this.host, () => this.#assignment, environment);
    this.#coordinator?.wake();
  }

  /** No membership command outlives this. A health check under way is harmless, and is not waited for. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    void this.#health?.stop();
    await this.#coordinator?.stop();
  }
}
