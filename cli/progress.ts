import type { Progress } from "../artifacts/context.ts";
import { describeSize } from "../base/units.ts";
import type { Terminal } from "./terminal.ts";

const BAR_WIDTH = 24;

/** Shows how work on an artifact is going. Phases, with the time of each, are shown only if `verbose`. */
export function progressOn(terminal: Terminal, verbose = false): Progress {
  let phaseStartMs = performance.now();
  return {
    phase: (outcome) => {
      const elapsedMs = Math.round(performance.now() - phaseStartMs);
      if (verbose) terminal.note(`${String(elapsedMs).padStart(6)} ms  ${outcome}`);
      phaseStartMs = performance.now();
    },
    during: (activity, work) => terminal.during(activity, work),
    transfer: (activity, totalBytes, bytes) => withBar(terminal, activity, totalBytes, bytes),
  };
}

/** Passes bytes through, drawing how far they have come. */
async function* withBar(
  terminal: Terminal,
  activity: string,
  total: number,
  source: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  let [done, drawnMs] = [0, 0];
  for await (const piece of source) {
    done += piece.length;
    if (Date.now() - drawnMs > 100) {
      const bar =
        total > 0
          ? `[${"#".repeat(Math.floor(Math.min(1, done / total) * BAR_WIDTH)).padEnd(BAR_WIDTH)}] `
          : "";
      terminal.progress(
        `${activity} ${bar}${describeSize(done)}${total > 0 ? ` of ${describeSize(total)}` : ""}`,
      );
      drawnMs = Date.now();
    }
    yield piece;
  }
  terminal.clearProgress();
}
