import { countOf, lookup, sortedEntries } from "../../base/records.ts";
import { formatSize } from "../../base/units.ts";
import type { Snapshot } from "../../db/snapshot.ts";
import { findForeignSleds } from "../../inventory/foreign-sleds.ts";
import { amountOf } from "../../planner/view/amount.ts";
import type { DiskView, SledView } from "../../schema/api/views.ts";
import { reportOf, sightingOf } from "../../schema/inventory.ts";
import { type Policy, type PolicySled, sledsInOrder } from "../../schema/policy.ts";
import type { Context } from "../context.ts";

/** Those that are not expunged, by name. */
export function sledsInUse(policy: Policy): (readonly [string, PolicySled])[] {
  return sledsInOrder(policy).filter(([, sled]) => sled.policy !== "expunged");
}

/** By name. `only` picks them before anything is worked out for them. */
export async function sledViews(
  { store }: Context,
  snapshot: Snapshot,
  only: (name: string) => boolean = () => true,
): Promise<Iterable<SledView>> {
  const foreign = new Set(await findForeignSleds(store, snapshot));
  const { policy, target, inventory } = snapshot;
  return (function* () {
    for (const [name, wanted] of sledsInOrder(policy)) {
      if (!only(name)) continue;
      const sled = lookup(target.sleds, name);
      const sighting = sightingOf(inventory, name, wanted.incarnation);
      const report = sighting?.status === "answered" ? sighting.report : undefined;
      const used = { milliCpu: 0, memory: 0 };
      for (const zone of sled?.zones ?? []) {
        const needs = zone.ready_for_cleanup ? undefined : target.revisions[zone.revision]?.resources;
        used.milliCpu += needs ? amountOf(needs).milliCpu : 0;
        used.memory += needs ? amountOf(needs).memory : 0;
      }
      yield {
        name,
        id: sled?.id ?? null,
        policy: wanted.policy,
        state: sled?.state ?? (wanted.policy === "expunged" ? "decommissioned" : "active"),
        generation: sled?.generation ?? 0,
        reconciled_generation: report?.reconciled_generation ?? null,
        contact: !sighting ? "unasked" : !report ? "silent" : foreign.has(name) ? "foreign" : "answering",
        error: sighting?.status === "silent" ? sighting.message : null,
        agent: wanted.spec.agent,
        labels: wanted.spec.labels,
        zones: countOf(sled?.zones ?? [], ({ disposition }) => disposition === "in_service"),
        resources: sled?.resources ?? report?.resources ?? null,
        used: { cpu: used.milliCpu / 1000, memory: formatSize(used.memory) },
      };
    }
  })();
}

export function* diskViews({ target, inventory, policy }: Snapshot, onlySled?: string): Generator<DiskView> {
  for (const [name, sled] of sortedEntries(target.sleds)) {
    if (onlySled !== undefined && name !== onlySled) continue;
    const report = reportOf(inventory, name, sled.incarnation);
    for (const disk of sled.disks) {
      const found = report?.disks.find((other) => other.name === disk.name)?.id;
      const isOrdered =
        disk.state === "active" && lookup(policy.sleds, name)?.expunged_disk_ids.includes(disk.id);
      yield {
        ...disk,
        state: isOrdered ? "expunged" : disk.state,
        sled: name,
        zones: countOf(sled.zones, (zone) => zone.disk_id === disk.id && zone.disposition === "in_service"),
        presence: !report ? "unknown" : found === disk.id ? "present" : found ? "swapped" : "missing",
      };
    }
  }
}
