import { lookup, same } from "../../base/records.ts";
import type { Service, Sled } from "../../schema/blueprint.ts";
import type { SledReport } from "../../schema/inventory.ts";
import type { PlanInput } from "../../schema/plan-input.ts";
import type { Policy, PolicyService, PolicySled } from "../../schema/policy.ts";
import type { ServiceCounts } from "../../schema/report.ts";

/** A service that needed nothing: every zone was proven and as wanted, and nothing was waited for. */
export interface SteadyService {
  readonly record: Service;
  readonly counts: ServiceCounts;
  /** Whether another service's files listed it, in which case its zones are all published. */
  readonly isListed: boolean;
}

export interface SledFacts {
  readonly name: string;
  readonly wanted: PolicySled;
  readonly record: Sled;
  readonly contact: "answering" | "silent" | "foreign";
  readonly report: SledReport | undefined;
}

/** Which services a plan found steady, and the facts that this rested on. */
export interface LastPlan {
  readonly nowMs: number;
  readonly policy: Policy;
  readonly sleds: ReadonlyMap<string, SledFacts>;
  readonly steady: ReadonlyMap<string, SteadyService>;
}

/** Undefined if something has happened that puts every zone in question. */
export function usableFor(
  { policy, inventory, rebalance, adopt }: PlanInput,
  last: LastPlan | undefined,
): LastPlan | undefined {
  const isUsable =
    last &&
    !rebalance &&
    adopt.length === 0 &&
    inventory.time_ms >= last.nowMs &&
    same(policy.pools, last.policy.pools);
  return isUsable ? last : undefined;
}

export function isUndisturbed(sled: SledFacts, last: LastPlan | undefined): boolean {
  const then = last?.sleds.get(sled.name);
  return (
    then?.record === sled.record &&
    then.report === sled.report &&
    then.contact === sled.contact &&
    same(then.wanted, sled.wanted)
  );
}

/** What was found of a service, if it was steady and its record and policy are as they were then. */
export function steadyIfUnchanged(
  service: { readonly name: string; readonly before: Service | undefined; readonly wanted: PolicyService },
  last: LastPlan | undefined,
): SteadyService | undefined {
  const steady = last?.steady.get(service.name);
  const isUnchanged =
    last &&
    steady &&
    same(service.before, steady.record) &&
    same(service.wanted, lookup(last.policy.services, service.name));
  return isUnchanged ? steady : undefined;
}
