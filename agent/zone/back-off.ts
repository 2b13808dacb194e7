import { formatDuration } from "../../base/units.ts";
import { delayAfter } from "../../schema/rules/back-off.ts";

/** A zone's crashes in a row, and so when it may start again. */
export class BackOff {
  crashes = 0;
  #retryAtMs = 0;

  get remainingMs(): number {
    return Math.max(0, this.#retryAtMs - Date.now());
  }

  /** Returns the error to report. */
  noteCrash(cause: string): string {
    const delayMs = delayAfter(++this.crashes);
    this.#retryAtMs = Date.now() + delayMs;
    return delayMs > 0 ? `${cause}; trying again after ${formatDuration(delayMs)}` : cause;
  }

  reset(): void {
    this.crashes = 0;
    this.#retryAtMs = 0;
  }
}
