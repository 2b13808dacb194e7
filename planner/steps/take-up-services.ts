import type { Service } from "../../schema/blueprint.ts";
import type { Membership } from "../../schema/membership.ts";
import type { PolicyService } from "../../schema/policy.ts";
import { groupBy, lookup, mapValues, same } from "../../schema/records.ts";
import { must } from "../../schema/result.ts";
import { type Revision, revisionOf, rulesOf } from "../../schema/service.ts";
import { orderServices } from "../../schema/service-order.ts";
import { millisecondsOf } from "../../schema/units.ts";
import { isHealthy, isStaying, type ServiceEntry, type ZoneEntry } from "../entries.ts";
import { conditionOf } from "../evidence.ts";
import { listedServices } from "../files/templates.ts";
import type { Workspace } from "../workspace.ts";

/** Settles which revision each service should run, and what the evidence says of each zone. */
export function takeUpServices(workspace: Workspace): void {
  const { policy, inventory } = workspace.input;
  const zonesByService = new Map<string, ZoneEntry[]>();
  for (const home of workspace.sleds) {
    for (const entry of home.zones) {
      if (entry.zone.ready_for_cleanup) continue;
      const zones = zonesByService.get(entry.zone.service);
      if (zones) zones.push(entry);
      else zonesByService.set(entry.zone.service, [entry]);
    }
  }

  for (const name of orderServices(mapValues(policy.services, ({ spec }) => spec)).order) {
    const wanted = must(lookup(policy.services, name), "service");
    const minHealthyMs = millisecondsOf(wanted.spec.update.min_healthy);
    const zones: ZoneEntry[] = [];
    for (const entry of zonesByService.get(name) ?? []) {
      entry.condition = conditionOf(entry, minHealthyMs, inventory.time_ms);
      if (entry.zone.incarnation === wanted.incarnation) zones.push(entry);
      else workspace.expunge(entry, { code: "service_removed" });
    }
    zonesByService.delete(name);
    const service = recordOf(workspace, name, wanted, zones);
    const revision = workspace.revision(service.revision);
    const entry: ServiceEntry = {
      name,
      service,
      revision,
      zones,
      wanted: wanted.spec.replicas ?? 0,
      outdated: 0,
      settled: false,
    };
    workspace.services.set(name, entry);
    noteListed(workspace, entry);
  }
  for (const orphans of zonesByService.values()) {
    for (const entry of orphans) workspace.expunge(entry, { code: "service_removed" });
  }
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
  const asked = revisionOf(wanted.spec, restarts + (isOrdered ? 1 : 0));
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

function noteListed(workspace: Workspace, { name, service, zones }: ServiceEntry): void {
  const revisions = new Set([service.revision]);
  for (const { zone } of zones) if (zone.files) revisions.add(zone.revision);
  for (const digest of revisions) {
    for (const listed of listedServices(workspace.revision(digest)))
      if (listed !== name) workspace.listed.add(listed);
  }
}
