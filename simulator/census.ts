import { cached, lookup } from "../base/records.ts";
import type { ServiceForecast } from "../schema/forecast.ts";
import { isServing, type SledReport } from "../schema/inventory.ts";
import type { SimulatedSled } from "./simulated-sled.ts";
import type { World } from "./world.ts";

type Counts = Omit<ServiceForecast, "name" | "wanted">;
type Running = Counts & { zones: number };

/** A sled's report, with the counts that each of its zones went into. */
interface Counted {
  readonly report: SledReport;
  readonly into: readonly Running[];
}

function count({ report, into }: Counted, sign: 1 | -1, touched: Set<Running>): void {
  into.forEach((counts, at) => {
    counts.zones += sign;
    if (isServing(report.zones[at])) counts.healthy_after += sign;
    touched.add(counts);
  });
}

/** Follows how many zones of each service run and serve, recounting only the sleds that changed. */
export class Census {
  readonly #counted = new Map<SimulatedSled, Counted>();
  readonly #counts = new Map<string, Running>();

  constructor(private readonly world: World) {
    this.take();
    for (const counts of this.#counts.values())
      counts.healthy_now = counts.lowest_healthy = counts.healthy_after;
  }

  take(sleds: Iterable<SimulatedSled> = this.world.sleds.values()): void {
    const touched = new Set<Running>();
    for (const sled of sleds) {
      const last = this.#counted.get(sled);
      const { report } = sled;
      if (last?.report === report) continue;
      const placed = lookup(this.world.target.sleds, sled.name)?.zones ?? [];
      // Zones mostly keep their places in the list, so most need no search.
      const into = report.zones.map(({ id }, at) => {
        if (last?.report.zones[at]?.id === id) return last.into[at] as Running;
        const zone = placed[at]?.id === id ? placed[at] : placed.find((other) => other.id === id);
        return this.#entry(zone?.service ?? "");
      });
      if (last) count(last, -1, touched);
      count({ report, into }, 1, touched);
      this.#counted.set(sled, { report, into });
    }
    for (const counts of touched) {
      counts.lowest_healthy = Math.min(counts.lowest_healthy, counts.healthy_after);
      counts.most_zones = Math.max(counts.most_zones, counts.zones);
    }
  }

  of(service: string): Counts {
    const { zones, ...counts } = this.#entry(service);
    return counts;
  }

  #entry(service: string): Running {
    return cached(this.#counts, service, () => ({
      healthy_now: 0,
      lowest_healthy: 0,
      most_zones: 0,
      healthy_after: 0,
      zones: 0,
    }));
  }
}
