import { setImmediate } from "node:timers/promises";

const SLICE_MS = 20;

/** Cuts long work into slices, and lets waiting requests, such as health checks, through between them. */
export async function finishInSlices<T>(work: Iterator<void, T>): Promise<T> {
  for (let untilMs = performance.now() + SLICE_MS; ; ) {
    const next = work.next();
    if (performance.now() > untilMs) {
      await setImmediate();
      untilMs = performance.now() + SLICE_MS;
    }
    if (next.done) return next.value;
  }
}
