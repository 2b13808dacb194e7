import type { Obstacle } from "../../schema/report.ts";
import type { ServiceEntry, ZoneEntry } from "../entries.ts";
import type { Berth } from "./berth.ts";
import type { Ranking } from "./ranking.ts";
import type { Fit, Room } from "./room.ts";

/** One service's use of a shared ranking. Closing it leaves the ranking as it was found. */
export class Search {
  readonly #touched: Berth[] = [];
  /** The sleds that have been tried and found wanting. Room only shrinks, so none is tried twice. */
  readonly obstacles = new Map<Berth, Obstacle>();

  /** `kin` are the zones that count toward spread, besides those at rest. */
  constructor(
    private readonly room: Room,
    readonly ranking: Ranking,
    private readonly service: ServiceEntry,
    kin: readonly ZoneEntry[],
  ) {
    for (const home of service.resting) this.add(room.berthOf(home));
    for (const { home } of kin) this.count(room.berthOf(home), 1);
    for (const { home, zone } of service.zones) {
      const berth = room.berthOf(home);
      this.#touch(berth);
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

  /** Counts one more zone, both toward spread and toward `max_per_sled`. */
  add(berth: Berth): void {
    berth.present++;
    this.count(berth, 1);
  }

  count(berth: Berth, zones: number): void {
    this.#touch(berth);
    this.ranking.addKin(berth, zones);
  }

  bench(berth: Berth, obstacle: Obstacle): void {
    this.#touch(berth);
    this.obstacles.set(berth, obstacle);
    berth.benched = true;
    this.ranking.reseat(berth);
  }

  close(): void {
    for (const berth of this.#touched) {
      berth.benched = false;
      berth.touched = false;
      berth.present = 0;
      this.ranking.addKin(berth, -berth.kin);
    }
  }

  #touch(berth: Berth): void {
    if (!berth.touched) this.#touched.push(berth);
    berth.touched = true;
  }
}
