import { millisecondsOf } from "../../base/units.ts";
import { mayStart } from "../../schema/membership.ts";
import type { ReconcileContext } from "../context.ts";
import { canInherit } from "../execution-rules.ts";
import { soonIf } from "../notes.ts";
import { awaitsRelease } from "../view/drift.ts";
import {
  freshReport,
  hasReconciled,
  mayAnswerSoon,
  type ServiceEntry,
  type ZoneEntry,
} from "../view/entries.ts";
import { mayRecover } from "../view/prospects.ts";
import type { Rollout } from "../view/rollout.ts";

/** Says which services and zones stand between this blueprint and a converged fleet, and who can help. */
export function noteServices(context: ReconcileContext): void {
  for (const rollout of context.rollouts.values()) {
    noteBlockers(context, rollout);
    for (const zone of rollout.service.zones)
      if (zone.stage.kind !== "proven") noteUnproven(context, rollout.service, zone);
  }
  for (const zone of context.view.expunged) noteExpunged(context, zone);
}

function noteBlockers(
  { notes, lists }: ReconcileContext,
  { service, blocker, drifts, wanted, nextRevision, emptyList, staying }: Rollout,
): void {
  const { name, record } = service;
  const isShort = !nextRevision && (service.tally.staying < wanted || drifts.size > 0);
  const isHeldBack = isShort || [...drifts.values()].some(awaitsRelease);
  if (blocker?.kind === "after" && isHeldBack)
    notes.serviceWaits({ code: "after", outlook: "blocked", service: name, dependency: blocker.dependency });
  // A zone that is otherwise as wanted may be holding on to its last list.
  const keepsLastList =
    staying.length > 0 && blocker?.kind !== "after" && lists.emptyListIn(service.revision, name);
  const awaited =
    blocker?.kind === "empty_list" ? blocker.dependency : blocker?.kind !== "after" && emptyList;
  const dependency = (isHeldBack && awaited) || keepsLastList;
  if (dependency)
    notes.serviceWaits({ code: "after", outlook: "blocked", service: name, dependency, cause: "empty_list" });
  if (record.stalled)
    notes.serviceWaits({
      code: "stalled",
      outlook: "operator",
      service: name,
      deadline: record.rules.update.deadline,
    });
  if (record.rejected) notes.serviceWaits({ code: "reverted", outlook: "operator", service: name });
}

function noteUnproven({ view, notes }: ReconcileContext, service: ServiceEntry, zone: ZoneEntry): void {
  const { stage, record, sled } = zone;
  const { membership, rules } = service.record;
  const report = freshReport(zone);
  if (stage.kind === "silent") {
    notes.zoneWaits(zone, { code: "zones_silent", outlook: "blocked" });
  } else if (stage.kind === "failing" && report) {
    notes.zoneWaits(zone, {
      code: "zones_failing",
      outlook: soonIf(mayRecover(view, service, zone, report)),
      error: report.error ?? "it keeps exiting",
    });
  } else if (stage.kind === "starting" && (!membership || mayStart(membership, record.id))) {
    // Its sled has heard what is wanted of it, but it is not there yet: its artifact may be on the way.
    const awaited = !report && hasReconciled(sled, record.started_at) ? zone.report : undefined;
    const sinceMs = (report ?? awaited)?.configured_ms ?? view.nowMs;
    const isInTime =
      report?.state === "running" || view.nowMs - sinceMs <= millisecondsOf(rules.update.deadline);
    const error =
      awaited?.error ?? (stage.hasCrashed ? "it has crashed, and must now outlast that run" : undefined);
    notes.zoneWaits(zone, { code: "zones_starting", outlook: soonIf(isInTime), ...(error && { error }) });
  }
}

function noteExpunged({ view, notes }: ReconcileContext, zone: ZoneEntry): void {
  const { record, sled, stage } = zone;
  const isHeld = view.claims.of(record.id).some(({ kind }) => kind === "hold");
  const hasHeir = (): boolean =>
    view.services.get(record.service)?.zones.some((heir) => canInherit(record, heir.record, heir.report)) ===
    true;
  if (stage.kind !== "gone") {
    const isExpected = mayAnswerSoon(sled) || sled.record.policy === "expunged";
    notes.zoneWaits(zone, { code: "stop_unconfirmed", outlook: soonIf(isExpected) });
  } else if (isHeld && !hasHeir()) {
    notes.zoneWaits(zone, { code: "held", outlook: "harmless" });
  } else {
    notes.zoneWaits(zone, { code: "cleanup", outlook: soonIf(sled.contact !== "foreign") });
  }
}
