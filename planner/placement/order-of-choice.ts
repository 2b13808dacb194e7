import { cached, countOf, sortedEntries } from "../../base/records.ts";
import { amountOf } from "../view/amount.ts";
import type { ServiceEntry, SledEntry } from "../view/entries.ts";
import type { View } from "../view/view.ts";
import { isUsable } from "./allocator.ts";
import { filterReason } from "./filters.ts";

/** What a service's place in the order follows from. In each, less goes first. */
interface Rank {
  /** For a per-sled service, how many others it comes `after` in a row. Replicas come after all of those. */
  readonly tier: number;
  readonly spareSleds: number;
  readonly smallness: number;
  readonly fewness: number;
}

/**
 * The order in which services choose sleds, so that their names never decide what fits. A per-sled zone has
 * one possible place, so those go first. Then come the services with the fewest sleds to spare, and among
 * those the ones with the largest zones, and then the most.
 */
export function inOrderOfChoice<T extends { readonly service: ServiceEntry }>(
  view: View,
  items: readonly T[],
): T[] {
  if (items.length < 2) return [...items];
  const capacities = view.sleds.map(({ record }) => amountOf(record.resources));
  const totalCpu = capacities.reduce((sum, { milliCpu }) => sum + milliCpu, 1);
  const totalMemory = capacities.reduce((sum, { memory }) => sum + memory, 1);
  const depths = new Map<string, number>();
  for (const { name, record } of view.services.values())
    depths.set(
      name,
      record.rules.after.reduce((depth, other) => Math.max(depth, 1 + (depths.get(other) ?? 0)), 0),
    );
  const openSleds = new Map<string, number>();

  const rankOf = (service: ServiceEntry): Rank => {
    const { per, replicas = 0, require_labels } = service.record.rules;
    const { spec, needs } = service.revision;
    const smallness = -Math.max(needs.milliCpu / totalCpu, needs.memory / totalMemory);
    if (per) return { tier: depths.get(service.name) ?? 0, spareSleds: 0, smallness, fewness: 0 };
    const isOpen = (sled: SledEntry): boolean =>
      !filterReason(sled, service) &&
      (!spec.storage || sled.record.disks.some((disk) => isUsable(sled, disk)));
    const open = cached(openSleds, JSON.stringify([sortedEntries(require_labels), spec.storage]), () =>
      countOf(view.sleds, isOpen),
    );
    return { tier: depths.size, spareSleds: open - sledsNeededBy(service), smallness, fewness: -replicas };
  };
  return items
    .map((item) => ({ item, ...rankOf(item.service) }))
    .sort(
      (a, b) =>
        a.tier - b.tier || a.spareSleds - b.spareSleds || a.smallness - b.smallness || a.fewness - b.fewness,
    )
    .map(({ item }) => item);
}

function sledsNeededBy({ record: { rules }, revision }: ServiceEntry): number {
  const hasFixedPort = revision.spec.pool === undefined && revision.fixedPorts.length > 0;
  const perSled = hasFixedPort ? 1 : rules.max_per_sled;
  return perSled === undefined ? 1 : Math.ceil((rules.replicas ?? 0) / perSled);
}
