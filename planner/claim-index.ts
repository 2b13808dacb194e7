import { type AddressRange, formatAddress } from "../base/addresses.ts";
import { cached, groupBy } from "../base/records.ts";
import { type Blueprint, type Sled, sledsOf, type Zone } from "../schema/blueprint.ts";
import type { Claim, ClaimsDelta } from "../schema/claim.ts";
import { contentsOf, type Revisions, revisionsOf } from "./contents.ts";
import type { Workspace } from "./workspace.ts";

const byAddress = new WeakMap<readonly Claim[], Map<string, string>>();

/** The zone that each address is claimed for. */
export function addressClaims(claims: readonly Claim[]): ReadonlyMap<string, string> {
  return cached(byAddress, claims, () => {
    const zones = new Map<string, string>();
    for (const { kind, key, zone_id } of claims) if (kind === "address") zones.set(key, zone_id);
    return zones;
  });
}

const byZone = new WeakMap<readonly Claim[], Map<string, Claim[]>>();

export function claimsOfZone(claims: readonly Claim[], zoneId: string): readonly Claim[] {
  return cached(byZone, claims, () => groupBy(claims, ({ zone_id }) => zone_id)).get(zoneId) ?? [];
}

const firstGaps = new WeakMap<readonly Claim[], Map<bigint, bigint>>();

/** Addresses go out lowest first, so a range begins with one long run of claims. This is where that ends. */
export function firstUnclaimed(claims: readonly Claim[], { first }: AddressRange): bigint {
  const known = cached(firstGaps, claims, () => new Map());
  return cached(known, first, () => {
    const claimed = addressClaims(claims);
    let address = first;
    while (claimed.has(formatAddress(address))) address++;
    return address;
  });
}

interface SledClaims {
  readonly claims: readonly Claim[];
  readonly matched: number;
  /** Zones with a pool address that is not claimed for them. */
  readonly unclaimed: readonly Zone[];
}

const bySled = new WeakMap<Sled, SledClaims>();

export function sledClaims(sled: Sled, revisions: Revisions, claims: readonly Claim[]): SledClaims {
  const last = bySled.get(sled);
  if (last?.claims === claims) return last;
  const { pooled } = contentsOf(sled, revisions);
  const owners = addressClaims(claims);
  const unclaimed = pooled.filter(({ address, id }) => owners.get(address) !== id);
  const result = { claims, matched: pooled.length - unclaimed.length, unclaimed };
  bySled.set(sled, result);
  return result;
}

/** How the claims fit the zones that a plan began with. */
export function claimsOn(workspace: Workspace): { matched: number; unclaimed: string[] } {
  const total = { matched: 0, unclaimed: [] as string[] };
  for (const { start } of workspace.sleds) {
    const { matched, unclaimed } = sledClaims(start, workspace, workspace.input.claims);
    total.matched += matched;
    for (const { address } of unclaimed) total.unclaimed.push(address);
  }
  return total;
}

export function claimFor({ address, id }: Zone): Claim {
  return { kind: "address", key: address, zone_id: id, note: "" };
}

function pooledIn(blueprint: Blueprint): Zone[] {
  const revisions = revisionsOf(blueprint);
  return sledsOf(blueprint).flatMap(([, sled]) => contentsOf(sled, revisions).pooled);
}

export function claimsDelta(blueprint: Blueprint, claims: readonly Claim[]): ClaimsDelta {
  const revisions = revisionsOf(blueprint);
  const each = sledsOf(blueprint).map(([, sled]) => sledClaims(sled, revisions, claims));
  const unclaimed = each.flatMap((sled) => sled.unclaimed.map(({ id }) => id));
  if (each.reduce((sum, { matched }) => sum + matched, 0) === claims.length) return { others: [], unclaimed };
  const addresses = new Map(pooledIn(blueprint).map(({ id, address }) => [id, address]));
  return { others: claims.filter(({ key, zone_id }) => addresses.get(zone_id) !== key), unclaimed };
}

export function claimsFrom(blueprint: Blueprint, { others, unclaimed }: ClaimsDelta): Claim[] {
  const without = new Set(unclaimed);
  return [
    ...pooledIn(blueprint)
      .filter(({ id }) => !without.has(id))
      .map(claimFor),
    ...others,
  ];
}
