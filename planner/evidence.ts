import { isServing, type ZoneReport } from "../schema/inventory.ts";
import type { Condition, SledEntry, ZoneEntry } from "./entries.ts";

/** An agent that restarts is back within this. A sled silent for longer needs an operator. */
export const BRIEF_SILENCE_MS = 15_000;

/** A zone's report, only if it describes the process that the blueprint asks for. */
export function freshReport({ zone, report, home }: ZoneEntry): ZoneReport | undefined {
  return home.contact === "answering" && report && report.generation >= zone.started_at ? report : undefined;
}

export function conditionOf(entry: ZoneEntry, minHealthyMs: number, collectedMs: number): Condition {
  if (entry.home.contact !== "answering") return "silent";
  const report = freshReport(entry);
  if (!report || entry.zone.leaving === "to_restart") return "starting";
  const upMs = Math.max(0, collectedMs - (report.healthy_ms ?? collectedMs));
  if (isServing(report) && upMs >= minHealthyMs) return "healthy";
  // A zone in a crash loop is running at some moments. That does not make it a starting one.
  const isFailing = report.state === "backing_off" || report.state === "failed" || report.crashes > 1;
  return isFailing || report.health === "failing" ? "failing" : "starting";
}

export function hasReconciled(home: SledEntry, generation: number): boolean {
  return (home.report?.reconciled_generation ?? 0) >= generation;
}

export function mayAnswerSoon(home: SledEntry): boolean {
  return home.contact === "answering" || (home.contact === "silent" && home.silentMs < BRIEF_SILENCE_MS);
}
