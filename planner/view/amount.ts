import { bytesOf } from "../../base/units.ts";
import type { Revision } from "../../schema/service.ts";

/** In whole thousandths of a core and in bytes, so that sums are exact. */
export interface Amount {
  readonly milliCpu: number;
  readonly memory: number;
}

export const NOTHING: Amount = { milliCpu: 0, memory: 0 };

export function amountOf({ cpu, memory }: Revision["resources"]): Amount {
  return { milliCpu: Math.round(cpu * 1000), memory: bytesOf(memory) };
}

/** What runs out if `needs` takes the place of `freed`. Asking for no more always fits, even on a sled that has shrunk. */
export function shortageOf(
  capacity: Amount,
  used: Amount,
  needs: Amount,
  freed: Amount,
): "cpu" | "memory" | undefined {
  const moreCpu = needs.milliCpu - freed.milliCpu;
  const moreMemory = needs.memory - freed.memory;
  if (moreCpu > 0 && used.milliCpu + moreCpu > capacity.milliCpu) return "cpu";
  return moreMemory > 0 && used.memory + moreMemory > capacity.memory ? "memory" : undefined;
}
