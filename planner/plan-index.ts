import type { Sled } from "../schema/blueprint.ts";
import type { Claim } from "../schema/claim.ts";
import type { Policy, PolicySled } from "../schema/policy.ts";
import type { Revision } from "../schema/service.ts";
import type { ClaimTable } from "./view/claim-table.ts";
import type { LastPlan } from "./view/last-plan.ts";
import type { RevisionEntry } from "./view/revision-entry.ts";
import type { SledContents } from "./view/sled-contents.ts";

/**
 * All that is remembered between plans. It saves time and changes no result, so it can be left out.
 * It knows records by identity: whoever passes one promises never to edit a record in place.
 */
export class PlanIndex {
  lastPlan: LastPlan | undefined;

  constructor(
    /** What has been worked out from each record, for as long as the record lives. */
    readonly derived = {
      contents: new WeakMap<Sled, SledContents>(),
      revisions: new WeakMap<Revision, RevisionEntry>(),
      claims: new WeakMap<readonly Claim[], ClaimTable>(),
      sledOrders: new WeakMap<Policy["sleds"], readonly (readonly [string, PolicySled])[]>(),
      serviceOrders: new WeakMap<Policy["services"], readonly string[]>(),
    },
  ) {}

  /** For plans that lead away from the real history, such as a forecast's. */
  fork(): PlanIndex {
    const fork = new PlanIndex(this.derived);
    fork.lastPlan = this.lastPlan;
    return fork;
  }
}
