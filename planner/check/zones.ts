import { contains } from "../../base/addresses.ts";
import { countOf, lookup, same } from "../../base/records.ts";
import type { Blueprint, Service, Zone } from "../../schema/blueprint.ts";
import type { SledPair, Violation } from "./violation.ts";

/** What may happen to a zone between one blueprint and the next. */
export function* checkZones(pair: SledPair): Generator<Violation> {
  const earlier = new Map(pair.before?.zones.map((zone) => [zone.id, zone]));
  for (const zone of pair.after.zones) {
    const was = earlier.get(zone.id);
    earlier.delete(zone.id);
    if (was === zone) continue;
    const problem = was
      ? lifecycleProblem(pair, was, zone)
      : pair.adoption
        ? undefined
        : placementProblem(pair, zone);
    if (problem)
      yield {
        rule: was ? "lifecycle" : "placement",
        message: `zone ${zone.id} on sled ${pair.name} ${problem}`,
      };
  }
  for (const { id, ready_for_cleanup } of earlier.values()) {
    if (!ready_for_cleanup)
      yield { rule: "lifecycle", message: `zone ${id} was pruned before it was ready for cleanup` };
  }
}

function lifecycleProblem(
  { parent, blueprint, after, adoption }: SledPair,
  was: Zone,
  zone: Zone,
): string | undefined {
  const isExpunged = zone.disposition === "expunged";
  if (was.disposition === "expunged" && !isExpunged) return "came back after it was expunged";
  if (zone.ready_for_cleanup && !isExpunged) return "is ready for cleanup while in service";
  if (adoption) return undefined;
  if (was.service !== zone.service || was.incarnation !== zone.incarnation) return "changed its service";
  if (was.ready_for_cleanup && !zone.ready_for_cleanup) return "is no longer ready for cleanup";
  if (isExpunged && zone.expunged_at !== (was.expunged_at ?? after.generation))
    return "has the wrong generation for its expunging";
  if (zone.ready_for_cleanup && was.disposition === "in_service" && after.policy !== "expunged") {
    return "is ready for cleanup before its sled could have stopped it";
  }
  if (parent.revisions[was.revision]?.pool !== undefined && was.address !== zone.address)
    return "changed its pool address";
  if (was.disk_id && was.disk_id !== zone.disk_id && blueprint.revisions[zone.revision]?.storage)
    return "left its data behind";
  const isRelaunched =
    was.address !== zone.address || !same(was.ports, zone.ports) || was.disk_id !== zone.disk_id;
  return isRelaunched && zone.started_at !== after.generation
    ? "changed its place without a restart"
    : undefined;
}

function siblingsOf(zone: Zone, zones: readonly Zone[], isPerDisk: boolean): number {
  return countOf(
    zones,
    (other) =>
      other.service === zone.service &&
      other.incarnation === zone.incarnation &&
      !other.ready_for_cleanup &&
      (!isPerDisk || other.disk_id === zone.disk_id),
  );
}

/** While a rollout is blocked, a new zone gets the last proven revision. */
function isKnownTo({ revision, fallback }: Service, parent: Blueprint, zone: Zone): boolean {
  if (zone.revision === revision || zone.revision === fallback) return true;
  return Object.values(parent.sleds).some(({ zones }) =>
    zones.some((other) => other.service === zone.service && other.revision === zone.revision),
  );
}

function placementProblem({ parent, blueprint, after, pools }: SledPair, zone: Zone): string | undefined {
  const service = lookup(blueprint.services, zone.service);
  const revision = blueprint.revisions[zone.revision];
  if (!service || !revision || !isKnownTo(service, parent, zone))
    return "is new, but on no revision that its service wants or has run";
  if (zone.disposition !== "in_service" || zone.ready_for_cleanup) return "is new, but not in service";
  const { per, require_labels, max_per_sled } = service.rules;
  if (after.policy !== "active" && !(per && after.policy === "cordoned"))
    return `is new on a sled that is ${after.policy}`;
  for (const label in require_labels) {
    if (lookup(after.labels, label) !== require_labels[label]) return `needs the label ${label}`;
  }
  const most = per ? 1 : max_per_sled;
  if (most !== undefined && siblingsOf(zone, after.zones, per === "disk") > most)
    return "is one too many there";
  if (revision.storage && !zone.disk_id) return "has no disk, but its service has storage";
  if (!revision.storage && zone.disk_id) return "has a disk, but its service has no storage";
  for (const port in revision.ports) {
    const number = lookup(zone.ports, port) ?? 0;
    const choice = revision.ports[port];
    const isRight =
      choice === "auto"
        ? number >= after.port_range.first && number <= after.port_range.last
        : number === Number(choice);
    if (!isRight) return `has the wrong number for port ${port}`;
  }
  if (revision.pool === undefined)
    return zone.address === after.address ? undefined : "does not have its sled's address";
  const pool = lookup(pools, revision.pool) ?? [];
  return contains(pool, zone.address) ? undefined : "has an address outside its pool";
}
