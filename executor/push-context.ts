import type { Logger } from "pino";
import type { Snapshot } from "../db/snapshot.ts";
import type { Store } from "../db/store.ts";
import type { Agents } from "../http/agents.ts";
import type { PlanIndex } from "../planner/plan-index.ts";

export interface PushContext {
  readonly store: Store;
  readonly agents: Agents;
  readonly log: Logger;
  readonly snapshot: Snapshot;
  /** The sleds that the inventory shows with a config which no target issued. */
  readonly foreign: ReadonlySet<string>;
  /** Whether the inventory has just been collected, so that no sled need be asked what it holds. */
  readonly isInventoryFresh: boolean;
  /** How long a sled's calls are retried. */
  readonly patienceMs: number;
  readonly planIndex?: PlanIndex;
  readonly signal?: AbortSignal;
}
