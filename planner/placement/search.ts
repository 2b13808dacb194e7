import type { Obstacle } from "../../schema/report.ts";
import type { ZoneEntry } from "../view/entries.ts";
import type { Allocator } from "./allocator.ts";
import type { Candidate } from "./candidate.ts";
import type { Ranking } from "./ranking.ts";
import type { Demand, Fit } from "./slot.ts";

/** One service's use of a shared ranking. Closing it leaves the ranking as it was found. */
export class Search {
  readonly #touched: Candidate[] = [];
  /** The sleds that have been tried and turned down. Free capacity only shrinks, so none is tried twice. */
  readonly obstacles = new Map<Candidate, Obstacle>();

  /** `countsTowardSpread` picks the zones that will still be there afterwards. */
  constructor(
    allocator: Allocator,
    readonly ranking: Ranking,
    { service }: Demand,
    countsTowardSpread: (zone: ZoneEntry) => boolean,
    private readonly fit: (candidate: Candidate) => Fit | Obstacle,
  ) {
    for (const zone of service.zones) {
      const candidate = allocator.candidateFor(zone.sled);
      this.count(candidate, countsTowardSpread(zone) ? 1 : 0);
      if (zone.stage.kind !== "gone") candidate.present++;
      if (!zone.wasSteady && zone.record.moving) this.#exclude(candidate, "moving_away");
    }
  }

  /** The best sled that has room. */
  next(): { candidate: Candidate; fit: Fit } | undefined {
    for (let candidate = this.ranking.best; candidate; candidate = this.ranking.best) {
      const fit = this.fit(candidate);
      if (typeof fit !== "string") return { candidate, fit };
      this.#exclude(candidate, fit);
    }
    return undefined;
  }

  /** Counts one more zone: toward spread, toward `max_per_sled`, and on its disk. */
  add(candidate: Candidate, { disk_id }: Fit): void {
    candidate.present++;
    if (disk_id) candidate.takenDisks = [...(candidate.takenDisks ?? []), disk_id];
    this.count(candidate, 1);
  }

  /** Counts zones toward spread, or out of it. */
  count(candidate: Candidate, zones: number): void {
    if (!candidate.isTouched) this.#touched.push(candidate);
    candidate.isTouched = true;
    this.ranking.addSiblings(candidate, zones);
  }

  close(): void {
    for (const candidate of this.#touched) {
      candidate.isExcluded = false;
      candidate.isTouched = false;
      candidate.present = 0;
      candidate.takenDisks = undefined;
      this.ranking.addSiblings(candidate, -candidate.siblings);
    }
  }

  #exclude(candidate: Candidate, obstacle: Obstacle): void {
    this.obstacles.set(candidate, obstacle);
    candidate.isExcluded = true;
    this.count(candidate, 0);
  }
}
