import { millisecondsOf } from "../../base/units.ts";
import type { Zone } from "../../schema/blueprint.ts";
import { isServing, type ZoneReport } from "../../schema/inventory.ts";
import { MAX_DELAY_MS, STEADY_MS } from "../../schema/rules/back-off.ts";
import type { Revision } from "../../schema/service.ts";
import type { Evidence } from "./stage.ts";

/** An agent without track records does not say how long a zone ran before it crashed. */
const ASSUMED_OUTLAST_MS = 60_000;

export const PROVEN: Evidence = { kind: "proven" };
export const SILENT: Evidence = { kind: "silent" };
export const UNSTARTED: Evidence = { kind: "starting", wasProven: false, hasCrashed: false };

/** What a zone's report is judged by. */
export interface Standard {
  readonly nowMs: number;
  readonly minHealthyMs: number;
  readonly deadlineMs: number;
  readonly check: Revision["health"];
  /**
   * Whether the zone's revision has finished rolling out. That is `unknown` while a service has zones on
   * several revisions and no fallback to tell them apart: after a revert, or in a rollout that release 0.1 began.
   */
  readonly rollout: "finished" | "unfinished" | "unknown";
}

/** Whether a report is about the process, check and templates that the blueprint asks for. */
export function isFresh(zone: Zone, report: ZoneReport | undefined): report is ZoneReport {
  return report !== undefined && report.generation >= Math.max(zone.started_at, zone.tuned_at ?? 0);
}

/** For a zone on a sled that answers. Once a report proves a zone, it does so at any later time. */
export function weighEvidence(zone: Zone, report: ZoneReport | undefined, standard: Standard): Evidence {
  if (!isFresh(zone, report))
    return { kind: "starting", wasProven: wasProven(report, standard), hasCrashed: false };
  const outlastMs = runToOutlastMs(report, standard);
  const hasCrashed =
    outlastMs !== undefined && (report.state !== "running" || since(report.started_ms, standard) < outlastMs);
  if (!hasCrashed && hasPassed(zone, report, standard)) return PROVEN;
  const isDown = report.state === "backing_off" || report.state === "failed" || report.health === "failing";
  // A zone in a crash loop is running at most moments. That does not make it a starting one.
  const isFailing = isDown || (hasCrashed && isCrashLoop(report, standard));
  return { kind: isFailing ? "failing" : "starting", wasProven: wasProven(report, standard), hasCrashed };
}

function hasPassed({ tuned_at }: Zone, report: ZoneReport, standard: Standard): boolean {
  const { minHealthyMs, check } = standard;
  if (!isServing(report) || since(report.healthy_ms, standard) < minHealthyMs) return false;
  if (report.track_record || tuned_at === undefined) return true;
  // An agent without track records calls a new check passing until it has failed often enough.
  const failingMs = check
    ? check.failures * (millisecondsOf(check.interval) + millisecondsOf(check.timeout))
    : 0;
  return since(report.configured_ms, standard) >= Math.max(minHealthyMs, failingMs);
}

/**
 * How long a zone must run to live its last crash down, if that crash counts. Every crash counts while its
 * revision rolls out. After that only a loop does, so that one accident holds nothing up.
 */
function runToOutlastMs(report: ZoneReport, standard: Standard): number | undefined {
  if (standard.rollout === "finished" && !isCrashLoop(report, standard)) return undefined;
  const { track_record, crashes, error } = report;
  if (track_record) {
    const { last_runs_ms, crashed_ms = 0, healthy_until_ms = 0 } = track_record;
    if (last_runs_ms[0] === undefined) return undefined;
    const outlastMs = Math.min(2 * last_runs_ms[0], standard.deadlineMs);
    // An earlier process may have lived it down, and then been stopped or lost to a reboot.
    return healthy_until_ms - crashed_ms >= MAX_DELAY_MS + outlastMs ? undefined : outlastMs;
  }
  // Such an agent soon resets its count of crashes, but goes on reporting the last one as the error.
  const hasCrashed = crashes > 0 || (isServing(report) && error !== undefined);
  return hasCrashed ? Math.min(ASSUMED_OUTLAST_MS, standard.deadlineMs) : undefined;
}

/** Two crashes in a row, the second before the zone had lived the first down. */
function isCrashLoop({ crashes, track_record }: ZoneReport, { deadlineMs }: Standard): boolean {
  const runsMs = track_record?.last_runs_ms;
  if (crashes > 1) return true;
  return runsMs?.[1] !== undefined && (runsMs[0] ?? 0) < Math.min(2 * runsMs[1], deadlineMs);
}

/** A zone on a revision that may have rolled out gets the benefit of the doubt: `min_healthy` may have been less then. */
function wasProven(report: ZoneReport | undefined, { rollout, minHealthyMs }: Standard): boolean {
  const longestMs = report?.track_record?.longest_healthy_ms;
  if (longestMs === undefined) return rollout !== "unfinished";
  return (
    longestMs > 0 &&
    longestMs >= (rollout === "unfinished" ? minHealthyMs : Math.min(minHealthyMs, STEADY_MS))
  );
}

function since(timeMs: number | undefined, { nowMs }: Standard): number {
  return Math.max(0, nowMs - (timeMs ?? nowMs));
}
