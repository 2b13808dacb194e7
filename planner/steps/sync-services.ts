import { same } from "../../base/records.ts";
import type { Work } from "../../base/work.ts";
import type { Service } from "../../schema/blueprint.ts";
import type { Membership } from "../../schema/membership.ts";
import { revisionOf, rulesOf } from "../../schema/service.ts";
import type { PlanContext } from "../context.ts";
import { isProven, isStaying, type ServiceEntry } from "../view/entries.ts";
import { bestProvenAmong, canReturnTo } from "../view/last-proven.ts";
import type { RevisionEntry } from "../view/revision-entry.ts";
import type { View } from "../view/view.ts";

/** Brings these services' records up to date with the policy: the revision to run, and the one to fall back on. */
export function* syncServices({ view, draft }: PlanContext, services: readonly ServiceEntry[]): Work<void> {
  for (const service of services) {
    const record = recordOf(view, service);
    if (!same(record, service.record)) draft.setService(service, record);
    yield;
  }
}

function recordOf(view: View, service: ServiceEntry): Service {
  const { before, wanted, record } = service;
  const { incarnation, spec, restart_order, artifact_integrity } = wanted;
  const restarts = restartsOf(view, service);
  const asked = view.catalog.addRevision(revisionOf(spec, restarts, artifact_integrity), record.revision);
  const rules = rulesOf(spec);
  const started = before?.started === true || service.revisionDigests.length > 0;
  const next: Service = { incarnation, rules, revision: asked.digest, restarts, restart_order, started };
  const membership = spec.quorum && newestMembership(view, service);
  if (membership) next.membership = membership;
  if (!before) return next;

  const staysReverted =
    before.rejected === asked.digest &&
    rules.update.auto_revert &&
    canReturnTo(view, service.revision, asked);
  if (staysReverted) return { ...next, revision: before.revision, rejected: asked.digest };
  const fallback = fallbackOf(view, service, before, asked);
  if (fallback && !fallback.provesSameAs(asked)) next.fallback = fallback.digest;
  if (before.failing && service.revision.provesSameAs(asked)) next.failing = true;
  if (before.stalled && before.revision === asked.digest && same(before.rules, rules)) next.stalled = true;
  return next;
}

/** The count of ordered restarts is read from adopted zones too, or adopting them would restart them. */
function restartsOf({ adopted, catalog }: View, { before, wanted, revisionDigests }: ServiceEntry): number {
  const ofZones =
    adopted.length > 0 ? revisionDigests.map((digest) => catalog.revision(digest).spec.restarts) : [];
  const isOrdered = before !== undefined && before.restart_order !== wanted.restart_order;
  return Math.max(before?.restarts ?? 0, ...ofZones) + (isOrdered ? 1 : 0);
}

/** A rollout that follows an unfinished one keeps its fallback: the revision in between has not earned that place. */
function fallbackOf(
  { catalog }: View,
  service: ServiceEntry,
  before: Service,
  asked: RevisionEntry,
): RevisionEntry | undefined {
  const kept = before.fallback ? catalog.revision(before.fallback) : undefined;
  const last = service.revision;
  if (last.provesSameAs(asked)) return kept;
  const staying = service.zones.filter(isStaying);
  const hasRolledOut =
    staying.length > 0 && staying.every((zone) => isProven(zone) && zone.revision.provesSameAs(last));
  return hasRolledOut ? last : (kept ?? bestProvenAmong(staying));
}

function newestMembership({ input }: View, { name, before }: ServiceEntry): Membership | undefined {
  let newest = before?.membership;
  for (const { zones } of input.adopt) {
    for (const { service, membership } of zones) {
      if (service === name && membership && membership.generation > (newest?.generation ?? 0))
        newest = membership;
    }
  }
  return newest;
}
