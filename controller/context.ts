import type { Logger } from "pino";
import type { Store } from "../db/store.ts";
import type { Agents } from "../http/agents.ts";
import type { PlanIndex } from "../planner/plan-index.ts";
import type { ControllerMetrics } from "./metrics.ts";

/** What has just been written, and so which background loop has new work. */
export type Event = "policy" | "target" | "settings" | "claims" | "inventory" | "execution";

/** What every operation works with. */
export interface Context {
  readonly store: Store;
  readonly agents: Agents;
  readonly log: Logger;
  readonly metrics: ControllerMetrics;
  /** What earlier plans have worked out. The documents that the store hands out are never edited. */
  readonly planIndex?: PlanIndex;
  readonly fleetSecret: string;
  readonly maxArtifactBytes: number;
  /** Aborted when the controller stops. */
  readonly signal: AbortSignal;
  /** False when the controller lives for one command only, and so nothing keeps the inventory fresh. */
  readonly collectsInBackground: boolean;
  readonly announce: (event: Event) => void;
}
