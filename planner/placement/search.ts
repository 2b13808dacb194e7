import { groupBy } from "../../schema/records.ts";
import type { Obstacle } from "../../schema/report.ts";
import type { ServiceEntry, ZoneEntry } from "../entries.ts";
import type { Berth } from "./berth.ts";
import type { Ranking } from "./ranking.ts";
import type { Fit, Room } from "./room.ts";

/** One service's use of a shared ranking. Closing it leaves the ranking as it was found. */
export class Search {
  readonly #touched = new Set<Berth>();
  /** The sleds that have been tried and found wanting. Room only shrinks, so none is tried twice. */
  readonly obstacles = new Map<Berth, Obstacle>();

  /** `kin` are the zones that count toward spread. */
  constructor(
    private readonly room: Room,
    readonly ranking: Ranking,
    private readonly service: ServiceEntry,
    kin: readonly ZoneEntry[],
  ) {
    for (const [home, zones] of groupBy(kin, (entry) => entry.home))
      this.count(room.berthOf(home), zones.length);
    for (const { home, zone } of service.zones) {
      const berth = room.berthOf(home);
      this.#touched.add(berth);
      if (!zone.ready_for_cleanup) berth.present++;
      if (zone.moving) this.bench(berth, "moving_away");
    }
  }

  /** The best sled that has room. */
  next(): { berth: Berth; fit: Fit } | undefined {
    for (let berth = this.ranking.best; berth; berth = this.ranking.best) {
      const fit = this.room.fit(berth, this.service);
      if (typeof fit !== "string") return { berth, fit };
      this.bench(berth, fit);
    }
    return undefined;
  }

  count(berth: Berth, zones: number): void {
    this.#touched.add(berth);
    this.ranking.addKin(berth, zones);
  }

  bench(berth: Berth, obstacle: Obstacle): void {
    this.#touched.add(berth);
    this.obstacles.set(berth, obstacle);
    berth.benched = true;
    this.ranking.reseat(berth);
  }

  close(): void {
    for (const berth of this.#touched) {
      berth.benched = false;
      berth.present = 0;
      this.ranking.addKin(berth, -berth.kin);
    }
  }
}
