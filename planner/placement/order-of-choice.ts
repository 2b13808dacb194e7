import { cached, countOf, sortedEntries } from "../../base/records.ts";
import { amountOf } from "../view/amount.ts";
import type { ServiceEntry } from "../view/entries.ts";
import type { View } from "../view/view.ts";
import { isUsable } from "./allocator.ts";
import { filterReason } from "./filters.ts";

/**
 * The order in which services choose sleds, so that their names never decide what fits. A per-sled zone has
 * one possible place, so those go first, in the order of `after`, which `items` must be in. Then come the services with the fewest sleds to spare, and among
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
  const openSleds = new Map<string, number>();

  const keyOf = (service: ServiceEntry): number[] => {
    const { per, replicas = 0, require_labels, after } = service.record.rules;
    const { spec, needs } = service.revision;
    const size = Math.max(needs.milliCpu / totalCpu, needs.memory / totalMemory);
    depths.set(service.name, 1 + Math.max(0, ...after.map((name) => depths.get(name) ?? 0)));
    if (per) return [0, depths.get(service.name) ?? 0, -size, 0];
    const open = cached(openSleds, JSON.stringify([sortedEntries(require_labels), spec.storage]), () =>
      countOf(
        view.sleds,
        (sled) =>
          !filterReason(sled, service) &&
          (!spec.storage || sled.record.disks.some((disk) => isUsable(sled, disk))),
      ),
    );
    return [1, open - sledsNeededBy(service), -size, -replicas];
  };
  return items
    .map((item) => ({ item, key: keyOf(item.service) }))
    .sort((a, b) => a.key.reduce((order, value, at) => order || value - (b.key[at] as number), 0))
    .map(({ item }) => item);
}

function sledsNeededBy({ record: { rules }, revision }: ServiceEntry): number {
  const hasFixedPort = revision.spec.pool === undefined && revision.fixedPorts.length > 0;
  const perSled = hasFixedPort ? 1 : rules.max_per_sled;
  return perSled === undefined ? 1 : Math.ceil((rules.replicas ?? 0) / perSled);
}
