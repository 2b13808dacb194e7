import { formatAddress, rangesOf } from "../../base/addresses.ts";
import { lookup } from "../../base/records.ts";
import { bytesOf } from "../../base/units.ts";
import { allZones } from "../support/values.ts";

// Placement as the manual states it, with no thought for speed: every sled is looked at afresh.

const live = (blueprint) => allZones(blueprint).filter((zone) => !zone.ready_for_cleanup);

function usage(blueprint, name) {
  const zones = live(blueprint).filter(({ sled }) => sled === name);
  const needs = zones.map((zone) => blueprint.revisions[zone.revision].resources);
  return {
    zones,
    cpu: needs.reduce((sum, { cpu }) => sum + cpu, 0),
    memory: needs.reduce((sum, { memory }) => sum + bytesOf(memory), 0),
  };
}

/** The sleds that could take one more replica. */
export function candidatesFor(blueprint, policy, claims, service) {
  const { spec, incarnation } = lookup(policy.services, service);
  const zones = live(blueprint);
  const taken = new Set([...zones.map(({ address }) => address), ...claims.map(({ key }) => key)]);
  const isFree = ({ first, last }) =>
    Array.from({ length: Number(last - first) + 1 }, (_, at) => formatAddress(first + BigInt(at))).some(
      (address) => !taken.has(address),
    );
  if (spec.pool && !rangesOf(lookup(policy.pools, spec.pool)).some(isFree)) return [];

  return Object.keys(blueprint.sleds)
    .sort()
    .filter((name) => {
      const sled = lookup(blueprint.sleds, name);
      const used = usage(blueprint, name);
      const onAddress = spec.pool
        ? []
        : zones
            .filter(({ address }) => address === sled.address)
            .flatMap(({ ports }) => Object.values(ports));
      const disks = sled.disks.filter(
        ({ state, name: disk }) =>
          state === "active" && (lookup(policy.sleds, name).spec.disks ?? [disk]).includes(disk),
      );
      const fits = (needs, inUse, has) => needs === 0 || inUse + needs <= has;
      return (
        sled.policy === "active" &&
        Object.entries(spec.require_labels).every(([key, value]) => sled.labels[key] === value) &&
        used.zones.filter((zone) => zone.service === service && zone.incarnation === incarnation).length <
          (spec.max_per_sled ?? Number.POSITIVE_INFINITY) &&
        fits(spec.resources.cpu, used.cpu, sled.resources.cpu) &&
        fits(bytesOf(spec.resources.memory), used.memory, bytesOf(sled.resources.memory)) &&
        Object.values(spec.ports).every((port) => !onAddress.includes(Number(port))) &&
        (!(spec.storage || spec.quorum) || disks.length > 0)
      );
    });
}

/** The one that the ranking prefers. */
export function bestSledFor(blueprint, policy, service) {
  const { spread } = lookup(policy.services, service).spec;
  const domainOf = (name) => lookup(blueprint.sleds, name).labels[spread] ?? "";
  const kin = live(blueprint).filter((zone) => zone.service === service);
  const rank = (name) => {
    const { resources } = lookup(blueprint.sleds, name);
    const used = usage(blueprint, name);
    return [
      kin.filter(({ sled }) => domainOf(sled) === domainOf(name)).length,
      kin.filter(({ sled }) => sled === name).length,
      Math.max(used.cpu / (resources.cpu || 1), used.memory / bytesOf(resources.memory)),
      used.zones.length,
    ];
  };
  const ranked = candidatesFor(blueprint, policy, [], service).map((name) => ({ name, rank: rank(name) }));
  return ranked.sort((a, b) => a.rank.map((value, at) => value - b.rank[at]).find(Boolean) ?? 0)[0]?.name;
}
