import { cached } from "../../base/records.ts";
import type { Obstacle, Tally } from "../../schema/report.ts";
import { needsOf } from "../contents.ts";
import type { ServiceEntry, SledEntry } from "../entries.ts";
import { type Berth, hasLabels } from "./berth.ts";

/** What closes a sled to a service, whatever room it has. A cordon stops only replicas. */
export function closureOf(home: SledEntry, { service }: ServiceEntry): Obstacle | undefined {
  if (!hasLabels(home, service.rules.require_labels)) return "labels";
  if (home.sled.policy === "draining" || home.sled.policy === "expunged") return "draining";
  if (home.sled.policy === "cordoned" && !service.rules.per) return "cordoned";
  return home.contact === "answering" ? undefined : home.contact;
}

/** Counts the sleds that were turned down, by cause. The count is the explanation. */
export class Shortfall {
  readonly #tallies = new Map<Obstacle, Tally>();

  constructor(private readonly service: ServiceEntry) {}

  get tallies(): Tally[] {
    return [...this.#tallies.values()];
  }

  /** Whether a zone that is already leaving will make room. */
  get isPassing(): boolean {
    return this.#tallies.has("leaving") || this.#tallies.has("pool_leaving");
  }

  add(obstacle: Obstacle, sled?: string, berth?: Berth): this {
    cached(this.#tallies, obstacle, () => ({
      obstacle,
      count: 0,
      sled,
      ...(berth && this.#figures(obstacle, berth)),
    })).count++;
    return this;
  }

  #figures(obstacle: Obstacle, berth: Berth): Pick<Tally, "needs" | "has"> {
    const needs = needsOf(this.service.revision);
    if (obstacle === "cpu")
      return {
        needs: needs.milliCpu / 1000,
        has: Math.max(0, berth.maxMilliCpu - berth.milliCpu) / 1000,
      };
    return obstacle === "memory"
      ? { needs: needs.memory, has: Math.max(0, berth.maxMemory - berth.memory) }
      : {};
  }
}
