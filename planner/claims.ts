import { cached } from "../base/records.ts";
import type { Blueprint, Zone } from "../schema/blueprint.ts";
import type { Claim, ClaimsDelta } from "../schema/claim.ts";
import { PlanIndex } from "./plan-index.ts";
import { Catalog } from "./view/catalog.ts";
import { ClaimTable } from "./view/claim-table.ts";
import type { SledContents } from "./view/sled-contents.ts";

export function claimTableOf(claims: readonly Claim[], index: PlanIndex): ClaimTable {
  return cached(index.derived.claims, claims, () => new ClaimTable(claims));
}

export function contentsOfSleds(blueprint: Blueprint, index: PlanIndex): SledContents[] {
  const catalog = new Catalog(blueprint, index);
  return Object.values(blueprint.sleds).map((sled) => catalog.contentsOf(sled));
}

export function claimFor({ address, id }: Zone): Claim {
  return { kind: "address", key: address, zone_id: id, note: "" };
}

export function claimsDelta(
  blueprint: Blueprint,
  claims: readonly Claim[],
  index = new PlanIndex(),
): ClaimsDelta {
  const sleds = contentsOfSleds(blueprint, index);
  const { unclaimed, hasOthers } = claimTableOf(claims, index).compareWith(sleds);
  const ids = unclaimed.map(({ id }) => id);
  if (!hasOthers) return { others: [], unclaimed: ids };
  const addresses = new Map(sleds.flatMap(({ pooled }) => pooled).map(({ id, address }) => [id, address]));
  return { others: claims.filter(({ key, zone_id }) => addresses.get(zone_id) !== key), unclaimed: ids };
}

export function claimsFrom(
  blueprint: Blueprint,
  { others, unclaimed }: ClaimsDelta,
  index = new PlanIndex(),
): Claim[] {
  const without = new Set(unclaimed);
  const pooled = contentsOfSleds(blueprint, index).flatMap((usage) => usage.pooled);
  return [...pooled.filter(({ id }) => !without.has(id)).map(claimFor), ...others];
}
