import { cached } from "../../base/records.ts";
import type { Obstacle, Tally } from "../../schema/report.ts";
import type { Candidate } from "./candidate.ts";
import type { Demand } from "./slot.ts";

/** Counts the sleds that were turned down, by cause. The count is the explanation. */
export class Shortfall {
  readonly #tallies = new Map<Obstacle, Tally>();

  constructor(private readonly demand: Demand) {}

  get tallies(): Tally[] {
    return [...this.#tallies.values()];
  }

  /** Whether a zone that is already leaving will make room. */
  get isTemporary(): boolean {
    return this.#tallies.has("leaving") || this.#tallies.has("pool_leaving");
  }

  add(obstacle: Obstacle, sled?: string, candidate?: Candidate): this {
    const first = (): Tally => ({
      obstacle,
      count: 0,
      sled,
      ...(candidate && this.#figures(obstacle, candidate)),
    });
    cached(this.#tallies, obstacle, first).count++;
    return this;
  }

  #figures(obstacle: Obstacle, { capacity, milliCpu, memory }: Candidate): Pick<Tally, "needs" | "has"> {
    const { needs } = this.demand.revision;
    if (obstacle === "cpu")
      return { needs: needs.milliCpu / 1000, has: Math.max(0, capacity.milliCpu - milliCpu) / 1000 };
    return obstacle === "memory" ? { needs: needs.memory, has: Math.max(0, capacity.memory - memory) } : {};
  }
}
