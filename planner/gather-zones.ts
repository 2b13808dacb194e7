import type { Blueprint, Sled } from "../schema/blueprint.ts";
import type { SledReport } from "../schema/inventory.ts";
import { countOf, lookup, same } from "../schema/records.ts";
import { millisecondsOf } from "../schema/units.ts";
import type { ServiceEntry, SledEntry, ZoneEntry } from "./entries.ts";
import { conditionOf } from "./evidence.ts";
import { listedServices, templatesOf } from "./files/templates.ts";
import { assess } from "./reconcile/turn.ts";
import type { Workspace } from "./workspace.ts";

/**
 * Finds the services that need the planner's attention, gives each its zones, and returns them. In a
 * large fleet nearly all are at rest, and leaving those out is what makes a plan cost what changed.
 */
export function gatherZones(workspace: Workspace): ServiceEntry[] {
  const { services, sleds, input, parent } = workspace;
  const active = new Set<string>();
  const counts = new Map<string | undefined, { zones: number }>();
  const isAllInQuestion =
    input.rebalance || input.policy.expunged_zone_ids.length > 0 || !same(input.policy.pools, parent.pools);
  for (const home of isAllInQuestion ? [] : sleds)
    for (const name of restlessOn(workspace, home)) active.add(name);
  for (const home of sleds) {
    for (const name of workspace.contentsOf(home).services) {
      const count = counts.get(name);
      if (count) count.zones++;
      else counts.set(name, { zones: 1 });
    }
  }
  for (const [name, entry] of services) {
    // Files tie a service to others, and a per-sled service depends on every sled.
    const isEntangled = templatesOf(entry.revision).length > 0 || entry.service.rules.per !== undefined;
    if (isAllInQuestion || isEntangled || !entry.isAtRest || (counts.get(name)?.zones ?? 0) !== entry.wanted)
      active.add(name);
  }
  for (const name of counts.keys()) if (name !== undefined && !services.has(name)) active.add(name);
  // A hold passes to a sibling, which must then be at hand.
  for (const { zone } of workspace.expunged) active.add(zone.service);

  const gathered: ServiceEntry[] = [];
  for (let names = active; names.size > 0; ) {
    const found = gather(workspace, names);
    gathered.push(...found);
    names = new Set(
      found.flatMap((entry) => noteListed(workspace, entry)).filter((name) => services.get(name)?.isAtRest),
    );
  }
  return gathered;
}

function gather(workspace: Workspace, names: ReadonlySet<string>): ServiceEntry[] {
  for (const home of workspace.sleds) {
    const { services } = workspace.contentsOf(home);
    for (let index = 0; index < services.length; index++) {
      if (!names.has(services[index] ?? "")) continue;
      const entry = home.zoneAt(index);
      const owner = workspace.services.get(entry.zone.service);
      if (owner) entry.condition = conditionIn(workspace, owner, entry);
      if (entry.zone.ready_for_cleanup) continue;
      if (owner?.service.incarnation === entry.zone.incarnation) owner.zones.push(entry);
      else workspace.expunge(entry, { code: "service_removed" });
    }
  }
  return [...names]
    .flatMap((name) => workspace.services.get(name) ?? [])
    .map((entry) => Object.assign(entry, { isAtRest: false }));
}

function conditionIn(
  { input }: Workspace,
  { service }: ServiceEntry,
  entry: ZoneEntry,
): ZoneEntry["condition"] {
  return conditionOf(entry, millisecondsOf(service.rules.update.min_healthy), input.inventory.time_ms);
}

/** The other services that its files list, on any revision that it runs. */
function noteListed(workspace: Workspace, { name, service, zones }: ServiceEntry): string[] {
  const revisions = new Set([service.revision]);
  for (const { zone } of zones) if (zone.files) revisions.add(zone.revision);
  const listed = [...revisions]
    .flatMap((digest) => listedServices(workspace.revision(digest)))
    .filter((other) => other !== name);
  for (const other of listed) workspace.listed.add(other);
  return listed;
}

interface Verdict {
  readonly report: SledReport;
  readonly services: Blueprint["services"];
  readonly pools: Blueprint["pools"];
  /** A zone that was healthy at this time is healthy on the same report at any later one. */
  readonly atMs: number;
  readonly restless: readonly string[];
}

const verdicts = new WeakMap<Sled, Verdict>();

/** The services with a zone on this sled that is not simply healthy and as wanted. */
function restlessOn(workspace: Workspace, home: SledEntry): readonly string[] {
  const { parent, input } = workspace;
  const { report, sled } = home;
  const isInUse = sled.policy !== "expunged" && sled.disks.every(({ state }) => state === "active");
  if (home.edited || home.contact !== "answering" || !report || !isInUse)
    return sled.zones.map(({ service }) => service);
  const known = verdicts.get(sled);
  const isCurrent =
    known?.report === report && known.services === parent.services && known.pools === parent.pools;
  if (isCurrent && known.atMs <= input.inventory.time_ms) return known.restless;

  const restless = home.zones.filter((entry) => !isAtRest(workspace, entry));
  const names = restless.map(({ zone }) => zone.service);
  // A verdict is kept only if neither time alone nor another policy would change it.
  const isLasting = restless.every(
    ({ condition, zone }) =>
      condition !== "starting" &&
      workspace.services.get(zone.service)?.service === lookup(parent.services, zone.service),
  );
  if (isLasting)
    verdicts.set(sled, {
      report,
      services: parent.services,
      pools: parent.pools,
      atMs: input.inventory.time_ms,
      restless: names,
    });
  return names;
}

function isAtRest(workspace: Workspace, entry: ZoneEntry): boolean {
  const { zone, home } = entry;
  const service = workspace.services.get(zone.service);
  if (
    !service?.isAtRest ||
    zone.incarnation !== service.service.incarnation ||
    zone.disposition === "expunged"
  )
    return false;
  entry.condition = conditionIn(workspace, service, entry);
  const { restartFields, move } = assess({ workspace, service }, entry);
  const { max_per_sled } = service.service.rules;
  const isCrowded =
    max_per_sled !== undefined &&
    countOf(home.zones, (other) => other.zone.service === zone.service) > max_per_sled;
  return (
    entry.condition === "healthy" &&
    !move &&
    restartFields.length === 0 &&
    !isCrowded &&
    !zone.leaving &&
    !zone.vacating &&
    !zone.files
  );
}
