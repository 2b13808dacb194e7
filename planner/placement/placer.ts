import { cached, sortedEntries } from "../../base/records.ts";
import { endpointOf } from "../../base/text.ts";
import type { Disk, Zone } from "../../schema/blueprint.ts";
import type { Reason } from "../../schema/reason.ts";
import type { Obstacle } from "../../schema/report.ts";
import { isStaying, type ServiceEntry, type SledEntry, type ZoneEntry } from "../entries.ts";
import type { Workspace } from "../workspace.ts";
import { AddressBook } from "./address-book.ts";
import type { Berth } from "./berth.ts";
import { Ranking } from "./ranking.ts";
import { inRemovalOrder } from "./removal-order.ts";
import { type Fit, Room } from "./room.ts";
import { Search } from "./search.ts";
import { closureOf, Shortfall } from "./shortfall.ts";

/** Told of each replica just before it takes its room, with the means to judge any sled as placement did. */
export type PlacementWatcher = (
  entry: ZoneEntry,
  berths: readonly Berth[],
  judge: (berth: Berth) => { obstacle?: Obstacle; kinInDomain: number },
) => void;

export interface Placed {
  readonly added: ZoneEntry[];
  /** Present when fewer were added than were asked for. */
  readonly shortfall?: Shortfall;
}

/** Decides where zones go. What must change is decided elsewhere. Nothing is built until it is needed. */
export class Placer {
  readonly addresses: AddressBook;
  readonly #rankings = new Map<string, { ranking: Ranking; seen: number }>();
  #builtRoom: Room | undefined;
  #absentees: [string, Obstacle][] | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly watcher?: PlacementWatcher,
  ) {
    this.addresses = new AddressBook(workspace);
  }

  get room(): Room {
    this.#builtRoom ??= new Room(this.workspace);
    return this.#builtRoom;
  }

  /** Adds up to `count` replicas. `kin` are the zones that count toward spread, besides those at rest. */
  addReplicas(
    service: ServiceEntry,
    count: number,
    kin: readonly ZoneEntry[],
    reasonFor: (index: number) => Reason,
  ): Placed {
    if (count <= 0) return { added: [] };
    // An empty twin of a database, or a second cluster, would be worse than a wait.
    if (service.revision.storage && this.workspace.awaitsAdoption)
      return { added: [], shortfall: new Shortfall(service).add("adoption") };
    const added: ZoneEntry[] = [];
    const search = this.#search(service, kin);
    let shortfall: Shortfall | undefined;
    while (added.length < count && !shortfall) {
      const found = search.next();
      const address = found && this.#addressOn(found.berth.home, service);
      if (!found || !address) {
        shortfall = found ? this.#poolShortfall(service) : this.#tally(service, search);
        break;
      }
      const reason = reasonFor(added.length);
      const domain = search.ranking.nameOfDomain(found.berth);
      if (reason.code === "below_replicas" && domain && search.ranking.kinInDomain(found.berth) === 0)
        reason.empty_domain = domain;
      added.push(this.#add(service, found.berth, found.fit, address, reason, search));
    }
    this.#close(search);
    return { added, shortfall };
  }

  /** Adds the one zone that a sled, or one of its disks, should have. */
  addOn(
    service: ServiceEntry,
    home: SledEntry,
    disk: Disk | undefined,
    reason: Reason,
    shortfall: Shortfall,
  ): boolean {
    const berth = this.room.berthOf(home);
    const fit = closureOf(home, service) ?? this.room.fit(berth, service, disk);
    const address = typeof fit === "string" ? undefined : this.#addressOn(home, service);
    if (typeof fit === "string") shortfall.add(fit, home.name, berth);
    else if (!address) shortfall.add(this.addresses.whyNone(service.revision.pool ?? ""));
    else this.#add(service, berth, fit, address, reason);
    return address !== undefined;
  }

  /** Takes back a zone that this plan added. */
  discard(service: ServiceEntry, entry: ZoneEntry): void {
    this.workspace.discardZone(service, entry);
    this.room.giveBack(entry);
    if (service.revision.pool !== undefined) this.addresses.giveBack(entry.zone.address);
  }

  /** What would change if a zone took on its service's revision where it is, or what prevents that. */
  refit(service: ServiceEntry, entry: ZoneEntry): Partial<Zone> | Obstacle {
    const { zone, home } = entry;
    const { pool } = service.revision;
    const keepsAddress = this.workspace.revision(zone.revision).pool !== undefined;
    const address = keepsAddress ? zone.address : this.#addressOn(home, service);
    if (!address) return this.addresses.whyNone(pool ?? "");
    const fit = this.room.refit(entry, service);
    if (typeof fit === "string") return fit;
    const taken = Object.values(fit.ports).map((port) => endpointOf(address, port));
    const held = [
      ...(zone.vacating ?? []),
      ...Object.values(zone.ports).map((port) => endpointOf(zone.address, port)),
    ];
    // No other zone can want a port on an address that is this zone's alone.
    const vacating = keepsAddress
      ? []
      : [...new Set(held)].filter((endpoint) => !taken.includes(endpoint)).sort();
    return {
      ...fit,
      address,
      revision: service.service.revision,
      vacating: vacating.length > 0 ? vacating : undefined,
    };
  }

  /** Edits a zone so that it is on its service's revision, and accounts for the room that this takes. */
  revise(service: ServiceEntry, entry: ZoneEntry, changes: Partial<Zone>, reason: Reason | undefined): void {
    const room = this.room;
    const before = room.amountFor(entry);
    this.workspace.editZone(entry, changes, reason);
    room.take(entry, service.revision, before);
    if (service.revision.pool !== undefined) this.addresses.take(entry.zone.address);
  }

  /**
   * The zones to move so that no domain, and no sled within one, has two more than another with room.
   * The room that they would take stays reserved until `undo` is run, so that services do not share it.
   */
  evenOut(service: ServiceEntry, undo: (() => void)[]): ZoneEntry[] {
    const zones = service.zones.filter(isStaying);
    const search = this.#search(service, zones);
    const moves: ZoneEntry[] = [];
    const candidates = zones.filter(
      ({ home }) => home.contact === "answering" && home.sled.policy === "active",
    );
    for (const entry of inRemovalOrder(service, candidates, () => 0)) {
      const from = this.room.berthOf(entry.home);
      search.count(from, -1);
      const to = search.next();
      const address = to && this.#addressOn(to.berth.home, service);
      const gain = to
        ? search.ranking.kinInDomain(from) - search.ranking.kinInDomain(to.berth) || from.kin - to.berth.kin
        : 0;
      if (!to || !address || gain <= 0) {
        search.count(from, 1);
        continue;
      }
      const stand = this.#add(service, to.berth, to.fit, address, { code: "marked_to_move" }, search);
      undo.push(() => this.discard(service, stand));
      moves.push(entry);
    }
    this.#close(search);
    return moves;
  }

  /** The sleds of the policy that are not in the blueprint, because they never answered or are foreign. */
  absentees(): [string, Obstacle][] {
    if (this.#absentees) return this.#absentees;
    const { sleds, input } = this.workspace;
    const present = new Set(sleds.map(({ name }) => name));
    const foreign = new Set(input.foreign_sleds);
    this.#absentees = Object.keys(input.policy.sleds)
      .filter((name) => !present.has(name) && input.policy.sleds[name]?.policy !== "expunged")
      .sort()
      .map((name) => [name, foreign.has(name) ? "foreign" : "silent"]);
    return this.#absentees;
  }

  #add(
    service: ServiceEntry,
    berth: Berth,
    fit: Fit,
    address: string,
    reason: Reason,
    search?: Search,
  ): ZoneEntry {
    const entry = this.workspace.addZone(service, berth.home, fit, address, reason);
    if (search && this.watcher) {
      this.watcher(entry, this.room.berths, (other) => {
        const fit =
          closureOf(other.home, service) ?? search.obstacles.get(other) ?? this.room.fit(other, service);
        return {
          obstacle: typeof fit === "string" ? fit : undefined,
          kinInDomain: search.ranking.kinInDomain(other),
        };
      });
    }
    this.room.take(entry, service.revision);
    if (service.revision.pool !== undefined) this.addresses.take(address);
    search?.add(berth);
    return entry;
  }

  #addressOn(home: SledEntry, { revision }: ServiceEntry): string | undefined {
    return revision.pool === undefined ? home.sled.address : this.addresses.peek(revision.pool);
  }

  #search(service: ServiceEntry, kin: readonly ZoneEntry[]): Search {
    const { berths, changes } = this.room;
    const { spread, require_labels } = service.service.rules;
    const build = () => ({
      ranking: new Ranking(berths, ({ home }) => !closureOf(home, service), spread),
      seen: changes.length,
    });
    const key = JSON.stringify([spread, sortedEntries(require_labels)]);
    if (changes.length - (this.#rankings.get(key)?.seen ?? 0) > berths.length) this.#rankings.delete(key);
    const shared = cached(this.#rankings, key, build);
    for (; shared.seen < changes.length; shared.seen++) shared.ranking.reseat(changes[shared.seen] as Berth);
    return new Search(this.room, shared.ranking, service, kin);
  }

  /** A search reseats every sled that it loads, so its ranking has nothing to catch up on. */
  #close(search: Search): void {
    search.close();
    for (const shared of this.#rankings.values())
      if (shared.ranking === search.ranking) shared.seen = this.room.changes.length;
  }

  #poolShortfall(service: ServiceEntry): Shortfall {
    return new Shortfall(service).add(this.addresses.whyNone(service.revision.pool ?? ""));
  }

  #tally(service: ServiceEntry, search: Search): Shortfall {
    const shortfall = new Shortfall(service);
    for (const berth of this.room.berths) {
      const obstacle = closureOf(berth.home, service) ?? search.obstacles.get(berth);
      if (obstacle && berth.home.sled.policy !== "expunged") shortfall.add(obstacle, berth.home.name, berth);
    }
    for (const [name, obstacle] of this.absentees()) shortfall.add(obstacle, name);
    return shortfall;
  }
}
