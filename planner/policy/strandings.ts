import { contains, rangesOf } from "../../base/addresses.ts";
import { cached, lookup, same } from "../../base/records.ts";
import { plural, shortId } from "../../base/text.ts";
import { type Blueprint, zonesOf } from "../../schema/blueprint.ts";
import type { Policy } from "../../schema/policy.ts";
import { storesData } from "../../schema/service.ts";

/** The ways in which a new policy would take a disk or an address from under a zone that cannot move. */
export function* strandings(old: Policy, policy: Policy, target: Blueprint): Generator<string> {
  const poolOf = (name: string) => rangesOf(lookup(policy.pools, name) ?? []);
  const demand = new Map<string, { staying: bigint; moving: bigint }>();
  const ordered = new Set(policy.expunged_zone_ids);
  for (const { sledName, sled, zone } of zonesOf(target)) {
    const service = lookup(policy.services, zone.service);
    const wanted = lookup(policy.sleds, sledName);
    if (zone.disposition === "expunged" || service?.incarnation !== zone.incarnation || ordered.has(zone.id))
      continue;
    if (!wanted || wanted.policy === "expunged" || wanted.expunged_disk_ids.includes(zone.disk_id ?? ""))
      continue;
    const named = `zone ${shortId(zone.id)} of ${zone.service}`;
    const keepsData = zone.disk_id !== undefined && storesData(service.spec);
    const disk = keepsData ? sled.disks.find(({ id }) => id === zone.disk_id)?.name : undefined;
    if (disk && wanted.spec.disks && !wanted.spec.disks.includes(disk)) {
      yield `Sled ${sledName} no longer lists disk ${disk}, which holds ${named}. Put it back, or run \`planner disk expunge ${sledName} ${disk}\` first.`;
    }

    const { pool } = service.spec;
    const isAsBefore =
      same(old.pools, policy.pools) && lookup(old.services, zone.service)?.spec.pool === pool;
    if (target.revisions[zone.revision]?.pool === undefined) continue;
    const stays = pool !== undefined && contains(poolOf(pool), zone.address);
    if (pool !== undefined)
      cached(demand, pool, () => ({ staying: 0n, moving: 0n }))[stays || isAsBefore ? "staying" : "moving"]++;
    if (!stays && !isAsBefore && keepsData && !service.spec.quorum) {
      yield `This takes ${zone.address} from under ${named}, which has storage and cannot be moved. Keep that address in its pool, or expunge the zone first.`;
    }
  }
  for (const [pool, { staying, moving }] of demand) {
    const size = poolOf(pool).reduce((sum, { first, last }) => sum + last - first + 1n, 0n);
    if (moving > 0n && staying + moving > size) {
      yield `Pool "${pool}" would have ${plural(Number(size), "address", "addresses")} for ${staying + moving} zones, so those that lose theirs cannot be moved. Scale down first.`;
    }
  }
}
