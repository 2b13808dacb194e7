import type { TrackRecord } from "../inventory.ts";

// Real agents and simulated ones both keep a zone's track record here.

export const CLEAN_RECORD: TrackRecord = { last_runs_ms: [], longest_healthy_ms: 0 };

/** `startedMs` is undefined for a process that could not be started. */
export function afterCrash(record: TrackRecord, startedMs: number | undefined, nowMs: number): TrackRecord {
  const last_runs_ms = [elapsed(startedMs ?? nowMs, nowMs), ...record.last_runs_ms.slice(0, 1)];
  return { ...record, crashed_ms: nowMs, last_runs_ms };
}

/** For when a zone stops being healthy, whatever the cause. */
export function afterHealthySpell(record: TrackRecord, healthyMs: number, nowMs: number): TrackRecord {
  const longest_healthy_ms = Math.max(record.longest_healthy_ms, elapsed(healthyMs, nowMs));
  return { ...record, longest_healthy_ms, healthy_until_ms: nowMs };
}

function elapsed(fromMs: number, toMs: number): number {
  return Math.max(0, Math.ceil(toMs - fromMs));
}
