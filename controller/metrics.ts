import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { Status } from "../schema/api/views.ts";

export class ControllerMetrics {
  readonly #registry = new Registry();
  readonly pushes = this.#counter(
    "pushes_total",
    "Configs that the executor sent or chose not to, by outcome.",
    ["outcome"],
  );
  readonly staleRejections = this.#counter(
    "stale_rejections_total",
    "Blueprints and pushes refused for being out of date.",
    ["kind"],
  );
  readonly durations = new Histogram({
    name: "planner_operation_duration_seconds",
    help: "Time taken to collect, plan and execute.",
    labelNames: ["operation"],
    registers: [this.#registry],
  });
  readonly #generation = this.#gauge("target_generation", "The generation of the target.");
  readonly #converged = this.#gauge("converged", "1 if the fleet matches the policy.");
  readonly #lag = this.#gauge(
    "convergence_lag_seconds",
    "How long the fleet has not matched the policy, or 0.",
  );
  readonly #sleds = this.#gauge("sleds", "Sleds, by whether they answer.", ["contact"]);
  readonly #zones = this.#gauge("zones", "Zones of each service: wanted, and healthy.", ["service", "kind"]);
  readonly #waits = this.#gauge("waits", "What the planner is waiting for, by outlook.", ["outlook"]);
  #divergedMs: number | undefined;

  constructor() {
    for (const kind of ["blueprint", "push"]) this.staleRejections.inc({ kind }, 0);
  }

  /** Remembers since when the fleet has not matched the policy. */
  observe(converged: boolean): void {
    this.#divergedMs = converged ? undefined : (this.#divergedMs ?? Date.now());
  }

  read(status: Status): Registry {
    this.observe(status.converged);
    this.#generation.set(status.target.generation);
    this.#converged.set(Number(status.converged));
    // A controller that has just started knows from the history how long this target has been under way.
    const targetMs = status.target.converged_time ? Date.now() : Date.parse(status.target.time);
    this.#lag.set(
      this.#divergedMs === undefined ? 0 : (Date.now() - Math.min(this.#divergedMs, targetMs)) / 1000,
    );
    this.#sleds.set({ contact: "answering" }, status.sleds.answering);
    this.#sleds.set({ contact: "silent" }, status.sleds.total - status.sleds.answering);
    this.#zones.reset();
    for (const { name, wanted, healthy } of status.services) {
      this.#zones.set({ service: name, kind: "wanted" }, wanted);
      this.#zones.set({ service: name, kind: "healthy" }, healthy);
    }
    this.#waits.reset();
    for (const { outlook } of status.waiting) this.#waits.inc({ outlook });
    return this.#registry;
  }

  #counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({ name: `planner_${name}`, help, labelNames, registers: [this.#registry] });
  }

  #gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    return new Gauge({ name: `planner_${name}`, help, labelNames, registers: [this.#registry] });
  }
}
