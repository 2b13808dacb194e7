import { millisecondsOf } from "../../base/units.ts";
import type { ZoneReport } from "../../schema/inventory.ts";
import { MAX_DELAY_MS, STEADY_MS } from "../../schema/rules/back-off.ts";
import { hasCrashed, isCurrent, type ServiceEntry, type ZoneEntry } from "./entries.ts";
import { mayAutoRevert } from "./last-proven.ts";
import type { View } from "./view.ts";

/** After this many crashes in a row, one more restart is not expected to help. */
const HOPELESS_CRASHES = 5;
/** By then any agent has tried again, and been asked how that went. */
const RETRIED_MS = MAX_DELAY_MS + 5000;

/** Whether a failing zone may yet be put right with no operator. */
export function mayRecover(view: View, service: ServiceEntry, zone: ZoneEntry, report: ZoneReport): boolean {
  if (awaitsFreshTry(view, zone, report)) return true;
  if (service.record.stalled) return false;
  return (mayAutoRevert(view, service) && isCurrent(zone, service)) || isEarly(view, service, zone, report);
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
  if (check && report.health === "failing")
    return nowMs - sinceMs <= millisecondsOf(check.interval) + millisecondsOf(check.timeout);
  // Without a track record, all that is known is that a new process was tried when it was configured.
  const triedMs = report.track_record?.crashed_ms ?? (isRetuned ? 0 : report.configured_ms);
  return triedMs < sinceMs && (report.state === "running" || nowMs - sinceMs <= RETRIED_MS);
}

/** Whether it is too soon to give up on the zone. */
function isEarly({ nowMs }: View, { record }: ServiceEntry, zone: ZoneEntry, report: ZoneReport): boolean {
  const { state, health, crashes, configured_ms, started_ms = 0, track_record } = report;
  if (state !== "running") return crashes < HOPELESS_CRASHES;
  const isInTime = (sinceMs: number): boolean =>
    nowMs - sinceMs <= millisecondsOf(record.rules.update.deadline);
  const runsMs = track_record?.last_runs_ms ?? [];
  // Each new process gets the deadline to pass its check, unless they keep exiting.
  const keepsExiting = runsMs.length > 1 && hasCrashed(zone);
  if (health === "failing")
    return isInTime(keepsExiting ? configured_ms : Math.max(configured_ms, started_ms));
  // A loop of short runs soon backs off, and is judged then. One of long runs never does.
  return crashes > 1 || (runsMs[0] ?? STEADY_MS) < STEADY_MS || isInTime(configured_ms);
}
