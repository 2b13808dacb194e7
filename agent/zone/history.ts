import { z } from "zod";
import { TrackRecord } from "../../schema/inventory.ts";
import { afterCrash, afterHealthySpell, CLEAN_RECORD } from "../../schema/rules/track-record.ts";

/** A zone's track record, with the run and the spell of health that are not in it yet because they go on. */
export const History = z.object({
  /** The digest of the proof terms that the rest describes. Unknown for a zone of release 0.1. */
  terms: z.string().optional(),
  track_record: TrackRecord,
  /** Since when a process has run on these terms. Absent once it has exited, or has been told to stop. */
  running_ms: z.number().optional(),
  /** Since when that process has been healthy. */
  healthy_ms: z.number().optional(),
});
export type History = Readonly<z.infer<typeof History>>;

/** A process that runs on is counted from now, since its past says nothing of the new terms. */
export function withNewTerms({ running_ms }: History, terms: string): History {
  return { terms, track_record: CLEAN_RECORD, running_ms: running_ms === undefined ? undefined : Date.now() };
}

/** `healthyMs` is undefined for a zone that is not healthy. A spell that this ends is credited up to now. */
export function withHealth(history: History, healthyMs: number | undefined): History {
  const { track_record, healthy_ms } = history;
  if (healthy_ms === healthyMs) return history;
  return {
    ...history,
    track_record:
      healthy_ms === undefined ? track_record : afterHealthySpell(track_record, healthy_ms, Date.now()),
    healthy_ms: healthyMs,
  };
}

/** For an end that is no fault of the zone's: a stop that was asked for, or a reboot. */
export function withStop(history: History): History {
  return { ...withHealth(history, undefined), running_ms: undefined };
}

/** For an exit, or a start that failed. */
export function withCrash(history: History): History {
  const stopped = withStop(history);
  return { ...stopped, track_record: afterCrash(stopped.track_record, history.running_ms, Date.now()) };
}
