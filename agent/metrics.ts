import { Counter, Gauge, Registry } from "prom-client";
import { countOf } from "../base/records.ts";
import { ZoneState } from "../schema/inventory.ts";
import type { ConfigQueue } from "./config-queue.ts";
import type { Ledger } from "./ledger.ts";
import type { Supervisor } from "./supervisor.ts";

export class AgentMetrics {
  readonly #registry = new Registry();
  readonly configs = new Counter({
    name: "planner_agent_configs_total",
    help: "Configs received, by outcome: accepted, or the code of the refusal.",
    labelNames: ["outcome"],
    registers: [this.#registry],
  });
  readonly crashes = new Counter({
    name: "planner_agent_zone_crashes_total",
    help: "Exits and failed starts of zones.",
    registers: [this.#registry],
  });
  readonly #depth = new Gauge({
    name: "planner_agent_queue_depth",
    help: "Configs waiting or being written.",
    registers: [this.#registry],
  });
  readonly #generation = new Gauge({
    name: "planner_agent_generation",
    help: "The stored and the reconciled generation.",
    labelNames: ["stage"],
    registers: [this.#registry],
  });
  readonly #zones = new Gauge({
    name: "planner_agent_zones",
    help: "Zones, by state.",
    labelNames: ["state"],
    registers: [this.#registry],
  });

  constructor() {
    for (const outcome of ["accepted", "stale_generation"]) this.configs.inc({ outcome }, 0);
  }

  read(queue: ConfigQueue, ledger: Ledger, supervisor: Supervisor): Registry {
    this.#depth.set(queue.depth);
    this.#generation.set({ stage: "stored" }, ledger.held?.stamp.generation ?? 0);
    this.#generation.set({ stage: "reconciled" }, supervisor.reconciledGeneration);
    const zones = supervisor.reports();
    for (const state of ZoneState.options)
      this.#zones.set(
        { state },
        countOf(zones, (zone) => zone.state === state),
      );
    return this.#registry;
  }
}
