import { cached, groupBy, lookup, mapValues, same } from "../../base/records.ts";
import type { Work } from "../../base/work.ts";
import type { Service } from "../../schema/blueprint.ts";
import type { Membership } from "../../schema/membership.ts";
import type { PolicyService } from "../../schema/policy.ts";
import { orderServices } from "../../schema/rules/service-order.ts";
import { type Revision, revisionOf, rulesOf } from "../../schema/service.ts";
import { isHealthy, isStaying, type ServiceEntry, type ZoneEntry } from "../entries.ts";
import { gatherZones } from "../gather-zones.ts";
import type { Workspace } from "../workspace.ts";

const orders = new WeakMap<object, string[]>();
/** The policy that each record is known to follow already. Both are immutable, so that stays true. */
const follows = new WeakMap<Service, PolicyService>();

/** Settles which revision each service should run, and gathers its zones. */
export function* takeUpServices(workspace: Workspace): Work<void> {
  const { parent, input, adopted } = workspace;
  const { services } = input.policy;
  const order = cached(orders, services, () => orderServices(mapValues(services, ({ spec }) => spec)).order);
  const unchanged: ServiceEntry[] = [];
  const changed: ServiceEntry[] = [];
  for (const name of order) {
    const wanted = services[name] as PolicyService;
    const before = lookup(parent.services, name);
    const isKnown = before !== undefined && adopted.length === 0 && follows.get(before) === wanted;
    if (!isKnown) yield;
    const service = isKnown ? before : recordOf(workspace, name, wanted, []);
    const isUnchanged =
      isKnown || (before !== undefined && adopted.length === 0 && isPlain(before) && same(before, service));
    if (isUnchanged && !isKnown) follows.set(before, wanted);
    const entry: ServiceEntry = {
      name,
      before,
      service: isUnchanged ? before : service,
      revision: workspace.revision(service.revision),
      zones: [],
      resting: [],
      wanted: wanted.spec.replicas ?? 0,
      outdated: 0,
      settled: true,
    };
    workspace.services.set(name, entry);
    (isUnchanged ? unchanged : changed).push(entry);
  }

  yield* gatherZones(workspace, unchanged);
  // What a changed service can fall back to, and whether it has started, depend on its zones.
  for (const entry of changed) {
    if (entry.zones.length === 0) continue;
    entry.service = recordOf(workspace, entry.name, services[entry.name] as PolicyService, entry.zones);
    entry.revision = workspace.revision(entry.service.revision);
  }
}

/** Whether the record follows from the policy alone, and not from how a rollout has gone. */
function isPlain({ fallback, rejected, stalled, started, membership }: Service): boolean {
  return started && !fallback && !rejected && !stalled && !membership;
}

function recordOf(workspace: Workspace, name: string, wanted: PolicyService, zones: ZoneEntry[]): Service {
  const inParent = lookup(workspace.parent.services, name);
  const before = inParent?.incarnation === wanted.incarnation ? inParent : undefined;
  const isOrdered = before !== undefined && before.restart_order !== wanted.restart_order;
  // The count of restarts is read from the zones too, or adopting them would restart them.
  let restarts = before?.restarts ?? 0;
  if (workspace.adopted.length > 0) {
    for (const { zone } of zones) restarts = Math.max(restarts, workspace.revision(zone.revision).restarts);
  }
  const asked = revisionOf(wanted.spec, restarts + (isOrdered ? 1 : 0), wanted.artifact_integrity);
  const revision = workspace.addRevision(asked, before?.revision);
  const rules = rulesOf(wanted.spec);
  const service: Service = {
    incarnation: wanted.incarnation,
    rules,
    revision,
    restarts: asked.restarts,
    restart_order: wanted.restart_order,
    started: zones.length > 0 || before?.started === true,
  };
  const membership = asked.quorum && newestMembership(workspace, name, before?.membership);
  if (membership) service.membership = membership;
  if (!before) return service;

  const canReturnTo = (digest: string | undefined): digest is string =>
    rules.update.auto_revert &&
    digest !== undefined &&
    digest !== revision &&
    isCompatible(workspace, workspace.revision(digest), asked);
  if (before.rejected === revision && canReturnTo(before.revision)) {
    return { ...service, revision: before.revision, rejected: revision };
  }
  const fallback = before.fallback ?? (before.revision === revision ? undefined : healthiestRevision(zones));
  if (canReturnTo(fallback)) service.fallback = fallback;
  if (before.stalled && before.revision === revision && same(before.rules, rules)) service.stalled = true;
  return service;
}

function healthiestRevision(zones: readonly ZoneEntry[]): string | undefined {
  const healthy = groupBy(zones.filter(isStaying).filter(isHealthy), ({ zone }) => zone.revision);
  return [...healthy].sort(([, a], [, b]) => b.length - a.length)[0]?.[0];
}

/** Going back must not discard data, break up a cluster, or need a pool that is gone. */
function isCompatible(workspace: Workspace, old: Revision, asked: Revision): boolean {
  const hasPool = old.pool === undefined || Object.hasOwn(workspace.input.policy.pools, old.pool);
  return hasPool && old.storage === asked.storage && !old.quorum === !asked.quorum;
}

function newestMembership(
  workspace: Workspace,
  name: string,
  known: Membership | undefined,
): Membership | undefined {
  let newest = known;
  for (const config of workspace.input.adopt) {
    for (const { service, membership } of config.zones) {
      if (service === name && membership && membership.generation > (newest?.generation ?? 0))
        newest = membership;
    }
  }
  return newest;
}
