import { millisecondsOf } from "../../base/units.ts";
import type { ZoneReport } from "../../schema/inventory.ts";
import { mayStart } from "../../schema/membership.ts";
import { MAX_DELAY_MS, STEADY_MS } from "../../schema/rules/back-off.ts";
import type { ReconcileContext } from "../context.ts";
import { canInherit } from "../execution-rules.ts";
import { soonIf } from "../notes.ts";
import { awaitsRelease } from "../view/drift.ts";
import {
  freshReport,
  hasReconciled,
  isCurrent,
  mayAnswerSoon,
  type ServiceEntry,
  stayingCount,
  type ZoneEntry,
} from "../view/entries.ts";
import { canReturnTo } from "../view/last-proven.ts";
import type { Rollout } from "../view/rollout.ts";
import type { View } from "../view/view.ts";

/** After this many crashes in a row, one more restart is not expected to help. */
const HOPELESS_CRASHES = 5;
/** By then any agent has tried again, and been asked how that went. */
const RETRIED_MS = MAX_DELAY_MS + 5000;

/** Says which services and zones stand between this blueprint and a converged fleet, and who can help. */
export function noteServices(context: ReconcileContext): void {
  for (const rollout of context.rollouts.values()) {
    noteHolds(context, rollout);
    for (const zone of rollout.service.zones)
      if (zone.stage.kind !== "proven") noteUnproven(context, rollout.service, zone);
  }
  for (const zone of context.view.expunged) noteExpunged(context, zone);
}

function noteHolds(
  { notes, lists }: ReconcileContext,
  { service, hold, drifts, wanted, nextRevision, staying }: Rollout,
): void {
  const { name, record } = service;
  const isShort = !nextRevision && (stayingCount(service) < wanted || drifts.size > 0);
  const isHeldBack = isShort || [...drifts.values()].some(awaitsRelease);
  if (hold?.kind === "after" && isHeldBack)
    notes.serviceWaits({ code: "after", outlook: "blocked", service: name, dependency: hold.dependency });
  // A zone that is otherwise as wanted may be holding on to its last list.
  const keepsLastList =
    staying.length > 0 && hold?.kind !== "after" && lists.emptyListIn(service.revision, name);
  const dependency = hold?.kind === "empty_list" && isHeldBack ? hold.dependency : keepsLastList;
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
    const isExpected =
      willRevert(view, service, zone) ||
      awaitsFreshTry(view, zone, report) ||
      mayRecover(view, service, report);
    notes.zoneWaits(zone, {
      code: "zones_failing",
      outlook: soonIf(isExpected),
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

function willRevert(view: View, service: ServiceEntry, zone: ZoneEntry): boolean {
  const { fallback, rules, stalled } = service.record;
  if (!rules.update.auto_revert || !fallback || stalled || !isCurrent(zone, service)) return false;
  return canReturnTo(view, view.catalog.revision(fallback), service.revision);
}

/** Whether the zone has not been tried since it was corrected, or since an operator asked how it is. */
function awaitsFreshTry(
  { input, nowMs }: View,
  { record, revision }: ZoneEntry,
  report: ZoneReport,
): boolean {
  const isRetuned = record.tuned_at !== undefined;
  const sinceMs = Math.max(input.asked_ms ?? 0, isRetuned ? report.configured_ms : 0);
  const check = revision.spec.health;
  if (report.state === "running" && report.health === "failing")
    return (
      check !== undefined && nowMs - sinceMs <= millisecondsOf(check.interval) + millisecondsOf(check.timeout)
    );
  const triedMs = report.track_record?.crashed_ms ?? (isRetuned ? 0 : report.configured_ms);
  return triedMs < sinceMs && (report.state === "running" || nowMs - sinceMs <= RETRIED_MS);
}

function mayRecover({ nowMs }: View, { record }: ServiceEntry, report: ZoneReport): boolean {
  if (record.stalled) return false;
  if (report.state !== "running") return report.crashes < HOPELESS_CRASHES;
  const isInTime = (sinceMs: number): boolean =>
    nowMs - sinceMs <= millisecondsOf(record.rules.update.deadline);
  // A loop of short runs soon backs off, and is judged then. One of long runs never does.
  const hasShortRuns = (report.track_record?.last_runs_ms[0] ?? STEADY_MS) < STEADY_MS || report.crashes > 1;
  if (report.health !== "failing") return hasShortRuns || isInTime(report.configured_ms);
  const isLooping = (report.track_record?.last_runs_ms.length ?? 0) > 1;
  return isInTime(isLooping ? report.configured_ms : Math.max(report.configured_ms, report.started_ms ?? 0));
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
