import { cached, sortedEntries } from "../../base/records.ts";
import type { Disk } from "../../schema/blueprint.ts";
import type { Obstacle } from "../../schema/report.ts";
import type { Random } from "../random.ts";
import { isStaying, type ServiceEntry, type SledEntry, type ZoneEntry } from "../view/entries.ts";
import type { View } from "../view/view.ts";
import { AddressBook } from "./address-book.ts";
import { Allocator } from "./allocator.ts";
import type { Candidate } from "./candidate.ts";
import { awaitedOn, filterReason } from "./filters.ts";
import { Ranking } from "./ranking.ts";
import { inRemovalOrder } from "./removal-order.ts";
import { Search } from "./search.ts";
import { Shortfall } from "./shortfall.ts";
import type { Demand, Fit, Slot } from "./slot.ts";

/** Told of each replica's slot just before it is taken, with the means to judge any sled as placement did. */
export type PlacementWatcher = (
  slot: Slot,
  candidates: readonly Candidate[],
  judge: (candidate: Candidate) => { obstacle?: Obstacle; siblingsInDomain: number },
) => void;

export interface ReplicaSlot extends Slot {
  /** Such as `rack r3`, if this is the service's first zone there. */
  readonly emptyDomain: string | undefined;
}

export interface Placed<S extends Slot = Slot> {
  readonly slots: readonly S[];
  /** Present when there are fewer than were asked for. */
  readonly shortfall?: Shortfall;
}

export interface Place {
  readonly sled: SledEntry;
  readonly disk: Disk | undefined;
}

/** Decides where zones go, and sets their room aside. It edits nothing, and builds nothing until it is asked. */
export class Placer {
  readonly #addresses: AddressBook;
  readonly #rankings = new Map<string, { ranking: Ranking; seen: number }>();
  #builtAllocator: Allocator | undefined;
  #reserved: Slot[] = [];

  constructor(
    private readonly view: View,
    private readonly random: Random,
    private readonly watcher?: PlacementWatcher,
  ) {
    this.#addresses = new AddressBook(view);
  }

  /** Finds the best sleds for up to `count` replicas. */
  placeReplicas(
    demand: Demand,
    count: number,
    countsTowardSpread: (zone: ZoneEntry) => boolean,
  ): Placed<ReplicaSlot> {
    // An empty twin of a database, or a second cluster, would be worse than a wait.
    if (demand.revision.spec.storage && this.view.awaitsAdoption)
      return { slots: [], shortfall: new Shortfall(demand).add("adoption") };
    return this.#overReservations(() => {
      const search = this.#search(demand, countsTowardSpread);
      const slots: ReplicaSlot[] = [];
      let shortfall: Shortfall | undefined;
      while (slots.length < count && !shortfall) {
        const found = search.next();
        const address = found && this.#addressOn(found.candidate.sled, demand);
        if (!found) shortfall = this.#tally(demand, search);
        else if (!address) shortfall = new Shortfall(demand).add(this.#addresses.whyNone(demand));
        else slots.push(this.#takeBest(demand, search, found.candidate, found.fit, address));
      }
      this.#close(search);
      return { slots, shortfall };
    });
  }

  /** Finds room for one zone in each of these places. `absent` names the sleds that should have one too. */
  placeAt(demand: Demand, places: readonly Place[], absent: readonly string[]): Placed {
    return this.#overReservations(() => {
      const slots: Slot[] = [];
      const shortfall = new Shortfall(demand);
      for (const { sled, disk } of places) {
        const candidate = this.#allocator.candidateFor(sled);
        const fit = filterReason(sled, demand.service) ?? this.#allocator.fit(candidate, demand, disk);
        const address = this.#addressOn(sled, demand);
        if (typeof fit === "string") shortfall.add(fit, sled.name, candidate);
        else if (!address) shortfall.add(this.#addresses.whyNone(demand));
        else
          slots.push(this.#take({ id: this.random.id(), sled, revision: demand.revision, address, ...fit }));
      }
      this.#tallyAbsent(shortfall, absent);
      return { slots, shortfall: shortfall.tallies.length > 0 ? shortfall : undefined };
    });
  }

  /** Where a zone would be if it took on a revision on its own sled, or what prevents that. */
  refit(zone: ZoneEntry, demand: Demand): Slot | Obstacle {
    const { record, sled } = zone;
    const address = zone.revision.spec.pool === undefined ? this.#addressOn(sled, demand) : record.address;
    if (!address) return this.#addresses.whyNone(demand);
    const fit = this.#allocator.refit(zone, demand);
    return typeof fit === "string"
      ? fit
      : { id: record.id, sled, revision: demand.revision, address, ...fit };
  }

  /** Takes what `refit` offered. */
  takeInPlace(zone: ZoneEntry, slot: Slot): void {
    this.#allocator.retake(zone, slot);
    if (slot.revision.spec.pool !== undefined) this.#addresses.take(slot.address);
  }

  /** For a zone that waits for its readers before it restarts. Their successors could otherwise take its new ports. */
  holdFixedPorts(zone: ZoneEntry, demand: Demand): void {
    this.#allocator.holdFixedPorts(zone, demand);
  }

  /** Why no zone could get an address now, if that is so. */
  addressObstacle(demand: Demand): Obstacle | undefined {
    const { pool } = demand.revision.spec;
    return pool === undefined || this.#addresses.peek(pool) ? undefined : this.#addresses.whyNone(demand);
  }

  /** Keeps slots for zones that may not start yet. Other zones take that room only if they have no other. */
  reserve(slots: readonly Slot[]): void {
    for (const slot of slots) this.#reserved.push(slot);
  }

  release(slots: readonly Slot[]): void {
    for (const slot of slots) {
      this.#allocator.release(slot);
      if (slot.revision.spec.pool !== undefined) this.#addresses.release(slot.address);
    }
  }

  /** The zones to move so that no domain, and no sled within one, has two more than another with room. */
  evenOut(service: ServiceEntry): Map<ZoneEntry, Slot> {
    const demand = { service, revision: service.revision };
    const search = this.#search(demand, isStaying);
    const { ranking } = search;
    const moves = new Map<ZoneEntry, Slot>();
    const movable = service.zones.filter(
      (zone) => isStaying(zone) && zone.sled.contact === "answering" && zone.sled.record.policy === "active",
    );
    for (const zone of inRemovalOrder(service, movable)) {
      const from = this.#allocator.candidateFor(zone.sled);
      search.count(from, -1);
      const to = search.next();
      const address = to && this.#addressOn(to.candidate.sled, demand);
      const gain = to
        ? ranking.siblingsInDomain(from) - ranking.siblingsInDomain(to.candidate) ||
          from.siblings - to.candidate.siblings
        : 0;
      if (to && address && gain > 0)
        moves.set(zone, this.#takeBest(demand, search, to.candidate, to.fit, address));
      else search.count(from, 1);
    }
    this.#close(search);
    return moves;
  }

  get #allocator(): Allocator {
    this.#builtAllocator ??= new Allocator(this.view);
    return this.#builtAllocator;
  }

  #overReservations<P extends Placed>(place: () => P): P {
    const placed = place();
    if (!placed.shortfall || this.#reserved.length === 0) return placed;
    this.release([...placed.slots, ...this.#reserved]);
    this.#reserved = [];
    return place();
  }

  #takeBest(demand: Demand, search: Search, candidate: Candidate, fit: Fit, address: string): ReplicaSlot {
    const { ranking, obstacles } = search;
    const emptyDomain =
      (ranking.siblingsInDomain(candidate) === 0 && ranking.nameOfDomain(candidate)) || undefined;
    const { ports, disk_id } = fit;
    const slot = {
      id: this.random.id(),
      sled: candidate.sled,
      revision: demand.revision,
      address,
      ports,
      disk_id,
      emptyDomain,
    };
    this.watcher?.(slot, this.#allocator.candidates, (other) => {
      const found =
        filterReason(other.sled, demand.service) ?? obstacles.get(other) ?? this.#fitReplica(other, demand);
      return {
        obstacle: typeof found === "string" ? found : undefined,
        siblingsInDomain: ranking.siblingsInDomain(other),
      };
    });
    this.#take(slot);
    search.add(candidate, fit);
    return slot;
  }

  #take(slot: Slot): Slot {
    this.#allocator.take(slot);
    if (slot.revision.spec.pool !== undefined) this.#addresses.take(slot.address);
    return slot;
  }

  /** A sled whose dependency is only starting is worth the wait. One where it fails is not. */
  #fitReplica(candidate: Candidate, demand: Demand): Fit | Obstacle {
    const awaited = awaitedOn(this.view, candidate.sled, demand.service);
    return awaited && !awaited.isStarting ? "dependency" : this.#allocator.fit(candidate, demand);
  }

  #addressOn(sled: SledEntry, { revision: { spec } }: Demand): string | undefined {
    return spec.pool === undefined ? sled.record.address : this.#addresses.peek(spec.pool);
  }

  #search(demand: Demand, countsTowardSpread: (zone: ZoneEntry) => boolean): Search {
    const { candidates, changes } = this.#allocator;
    const { spread, require_labels } = demand.service.record.rules;
    const build = () => ({
      ranking: new Ranking(candidates, ({ sled }) => !filterReason(sled, demand.service), spread),
      seen: changes.length,
    });
    const key = JSON.stringify([spread, sortedEntries(require_labels)]);
    if (changes.length - (this.#rankings.get(key)?.seen ?? 0) > candidates.length) this.#rankings.delete(key);
    const shared = cached(this.#rankings, key, build);
    for (; shared.seen < changes.length; shared.seen++)
      shared.ranking.reseat(changes[shared.seen] as Candidate);
    const fit = (candidate: Candidate): Fit | Obstacle => this.#fitReplica(candidate, demand);
    return new Search(this.#allocator, shared.ranking, demand, countsTowardSpread, fit);
  }

  /** A search reseats every sled that it loads, so its ranking has nothing to catch up on. */
  #close(search: Search): void {
    search.close();
    for (const shared of this.#rankings.values())
      if (shared.ranking === search.ranking) shared.seen = this.#allocator.changes.length;
  }

  #tally(demand: Demand, search: Search): Shortfall {
    const shortfall = new Shortfall(demand);
    for (const candidate of this.#allocator.candidates) {
      const { sled } = candidate;
      const obstacle = filterReason(sled, demand.service) ?? search.obstacles.get(candidate);
      if (obstacle && sled.record.policy !== "expunged") shortfall.add(obstacle, sled.name, candidate);
    }
    this.#tallyAbsent(
      shortfall,
      this.view.absentSleds.map(([name]) => name),
    );
    return shortfall;
  }

  #tallyAbsent(shortfall: Shortfall, names: readonly string[]): void {
    const foreign = new Set(this.view.input.foreign_sleds);
    for (const name of names) shortfall.add(foreign.has(name) ? "foreign" : "silent", name);
  }
}
