import { countOf, same } from "../base/records.ts";
import { millisecondsOf } from "../base/units.ts";
import type { Work } from "../base/work.ts";
import type { Blueprint, Service, Sled } from "../schema/blueprint.ts";
import type { SledReport } from "../schema/inventory.ts";
import { type ServiceEntry, type SledEntry, wake, type ZoneEntry } from "./entries.ts";
import { conditionOf } from "./evidence.ts";
import { listedServices, templatesOf } from "./files/templates.ts";
import { assess } from "./reconcile/turn.ts";
import type { Workspace } from "./workspace.ts";

const SLEDS_BETWEEN_PAUSES = 100;

/** The services whose zones may be at rest, by their records. */
type Restful = Map<Service | undefined, ServiceEntry>;

/**
 * Gives each service its zones. In a large fleet nearly all are at rest: healthy, as wanted, and of a
 * service that is `unchanged`. Only counting those is what makes a plan cost what changed.
 */
export function* gatherZones(workspace: Workspace, unchanged: readonly ServiceEntry[]): Work<void> {
  const { services, sleds, input, parent } = workspace;
  const isAllInQuestion = input.rebalance || !same(input.policy.pools, parent.pools);
  const restful: Restful = new Map();
  for (const entry of isAllInQuestion ? [] : unchanged) restful.set(entry.service, entry);

  for (const home of sleds) {
    if (home.index % SLEDS_BETWEEN_PAUSES === 0) yield;
    gatherOn(workspace, home, restful);
  }
  for (const entry of services.values()) if (!isAtRest(entry)) noteListed(workspace, entry);
  workspace.restless = [...services.values()].filter((entry) => !isAtRest(entry));
}

function gatherOn(workspace: Workspace, home: SledEntry, restful: Restful): void {
  const proofs = restful.size > 0 && isUndisturbed(workspace, home) ? proofsOn(workspace, home) : undefined;
  for (let index = 0; index < home.start.zones.length; index++) {
    const proven = restful.get(proofs?.[index]);
    if (proven) {
      proven.resting.push(home);
      continue;
    }
    const entry = home.zoneAt(index);
    if (entry.zone.ready_for_cleanup) continue;
    const owner = workspace.services.get(entry.zone.service);
    if (owner?.service.incarnation !== entry.zone.incarnation) {
      workspace.expunge(entry, { code: "service_removed" });
      continue;
    }
    const minHealthyMs = millisecondsOf(owner.service.rules.update.min_healthy);
    entry.condition = conditionOf(entry, minHealthyMs, workspace.input.inventory.time_ms);
    if (proofs && restful.has(owner.service) && mayRest(workspace, owner, entry)) {
      proofs[index] = owner.service;
      owner.resting.push(home);
    } else {
      owner.zones.push(entry);
    }
  }
}

/** Files tie a zone to other services, a quorum to its peers, and a per-sled service to every sled. */
function standsAlone({ service, revision }: ServiceEntry): boolean {
  return service.rules.per === undefined && !revision.quorum && templatesOf(revision).length === 0;
}

function isUndisturbed(workspace: Workspace, home: SledEntry): boolean {
  return !home.edited && home.contact === "answering" && !workspace.hasOrdersFor(home);
}

/** One that comes after others never is, since it has to pass their waits on. */
function isAtRest({ zones, resting, wanted, service }: ServiceEntry): boolean {
  return zones.length === 0 && resting.length === wanted && wanted > 0 && service.rules.after.length === 0;
}

function mayRest(workspace: Workspace, service: ServiceEntry, entry: ZoneEntry): boolean {
  const { zone, home, condition } = entry;
  const isMarked = zone.disposition === "expunged" || zone.leaving || zone.vacating || zone.files;
  if (condition !== "healthy" || isMarked || !standsAlone(service)) return false;
  const { restartFields, move } = assess({ workspace, service }, entry);
  const most = service.service.rules.max_per_sled;
  const isCrowded =
    most !== undefined && countOf(home.start.zones, (other) => other.service === zone.service) > most;
  return !move && restartFields.length === 0 && !isCrowded;
}

interface Proofs {
  readonly report: SledReport | undefined;
  readonly pools: Blueprint["pools"];
  /** A zone that was healthy at this time is healthy on the same report at any later one. */
  atMs: number;
  readonly services: (Service | undefined)[];
}

const proofsBySled = new WeakMap<Sled, Proofs>();

/** For each zone of the sled, the record of its service under which it has been found at rest. */
function proofsOn({ parent: { pools }, input }: Workspace, { start, report }: SledEntry): Proofs["services"] {
  const atMs = input.inventory.time_ms;
  let proofs = proofsBySled.get(start);
  if (!proofs || proofs.report !== report || proofs.pools !== pools || proofs.atMs > atMs) {
    proofs = { report, pools, atMs, services: start.zones.map(() => undefined) };
    proofsBySled.set(start, proofs);
  }
  proofs.atMs = atMs;
  return proofs.services;
}

/** Notes the other services that its files list, on any revision that it runs. Those files need every zone. */
function noteListed(workspace: Workspace, { name, revision, zones }: ServiceEntry): void {
  const listed = listedServices(revision);
  const older = new Set(zones.filter(({ zone }) => zone.files).map(({ zone }) => zone.revision));
  for (const digest of older) listed.push(...listedServices(workspace.revision(digest)));
  for (const other of listed) {
    const service = workspace.services.get(other);
    if (service) wake(service);
    if (other !== name) workspace.listed.add(other);
  }
}
