import type { Service, Sled } from "../../schema/blueprint.ts";
import type { SledReport } from "../../schema/inventory.ts";
import type { Policy } from "../../schema/policy.ts";
import type { ServiceCounts } from "../../schema/report.ts";

/** A service that needed nothing: every zone was proven and as wanted, and nothing was waited for. */
export interface SteadyService {
  readonly record: Service;
  readonly counts: ServiceCounts;
  /** Whether another service's files listed it, in which case its zones are all published. */
  readonly isListed: boolean;
}

export interface SledFacts {
  readonly record: Sled;
  /** Only of a sled that was answering. */
  readonly report: SledReport | undefined;
}

/** Which services a plan found steady, and the facts that this rested on. */
export interface LastPlan {
  readonly nowMs: number;
  readonly policy: Policy;
  readonly sleds: ReadonlyMap<string, SledFacts>;
  readonly steady: ReadonlyMap<string, SteadyService>;
}
