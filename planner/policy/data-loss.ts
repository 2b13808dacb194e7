import { cached, lookup } from "../../base/records.ts";
import { plural } from "../../base/text.ts";
import { type Blueprint, zonesOf } from "../../schema/blueprint.ts";
import type { Policy } from "../../schema/policy.ts";
import { storesData } from "../../schema/service.ts";

export interface DataLoss {
  readonly service: string;
  readonly zones: number;
}

/** For each service, how many of the blueprint's stored zones the policy has no use for. */
export function dataLossUnder(policy: Policy, blueprint: Blueprint): DataLoss[] {
  if (!Object.values(blueprint.revisions).some(({ storage }) => storage)) return [];
  const ordered = new Set(policy.expunged_zone_ids);
  const counts = new Map<string, { current: number; orphans: number }>();
  for (const { sledName, zone } of zonesOf(blueprint)) {
    if (
      !zone.disk_id ||
      zone.disposition === "expunged" ||
      zone.leaving === "to_stop" ||
      ordered.has(zone.id)
    )
      continue;
    const sled = lookup(policy.sleds, sledName);
    if (sled?.policy === "expunged" || sled?.expunged_disk_ids.includes(zone.disk_id)) continue;
    const service = lookup(policy.services, zone.service);
    const isKept = service?.incarnation === zone.incarnation && storesData(service.spec);
    cached(counts, zone.service, () => ({ current: 0, orphans: 0 }))[isKept ? "current" : "orphans"]++;
  }
  return [...counts].flatMap(([service, { current, orphans }]) => {
    const zones =
      orphans + Math.max(0, current - (lookup(policy.services, service)?.spec.replicas ?? current));
    return zones > 0 ? [{ service, zones }] : [];
  });
}

/** The loss that a new policy adds. What the operator has already allowed needs no second consent. */
export function addedDataLoss(old: Policy, policy: Policy, target: Blueprint): DataLoss[] {
  const allowed = new Map(dataLossUnder(old, target).map(({ service, zones }) => [service, zones]));
  return dataLossUnder(policy, target).filter(({ service, zones }) => zones > (allowed.get(service) ?? 0));
}

export function describeDataLoss(losses: readonly DataLoss[]): string {
  const parts = losses.map(({ service, zones }) => `${plural(zones, "zone")} of ${service}`);
  return `This would discard the data of ${parts.join(" and ")}. Pass --allow-data-loss if that is meant.`;
}
