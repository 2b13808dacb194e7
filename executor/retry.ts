import { setTimeout as sleep } from "node:timers/promises";
import { isRight } from "fp-ts/lib/Either.js";
import type { FailureCode, Result } from "../schema/failure.ts";

/**
 * The failures worth retrying: either the call's effect is unknown, or the agent could not take it just
 * now.
 */
const UNSETTLED = new Set<FailureCode>(["unreachable", "queue_full", "unavailable", "internal"]);
const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 2000;

export interface RetryLimits {
  readonly deadlineMs: number;
  /** Asked before each retry. */
  readonly isGone: () => Promise<boolean>;
  readonly signal?: AbortSignal;
}

/** Calls again, with back-off and jitter, until the result is known, the deadline passes, or the sled is gone. */
export async function retryUntilKnown<T>(
  call: () => Promise<Result<T>>,
  { deadlineMs, isGone, signal }: RetryLimits,
): Promise<Result<T> | "gone"> {
  for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(pauseMs * 2, MAX_PAUSE_MS)) {
    const result = await call();
    if (isRight(result) || !UNSETTLED.has(result.left.code)) return result;
    const jitteredMs = pauseMs * (0.5 + Math.random() / 2);
    const hasTime = Date.now() + jitteredMs < deadlineMs && !signal?.aborted;
    if (hasTime) await sleep(jitteredMs);
    if (await isGone()) return "gone";
    if (!hasTime) return result;
  }
}
