import { groupBy } from "../../base/records.ts";
import { type Berth, domainOf } from "./berth.ts";
import { Tournament } from "./tournament.ts";

interface Domain {
  readonly index: number;
  readonly name: string;
  readonly berths: Tournament<Berth>;
  /** The winner of `berths`, unless the domain is stale. */
  best: Berth | undefined;
  isStale: boolean;
  kin: number;
}

/** Fewest zones of this service on the sled, then least load, then name. */
function ranksBefore(a: Berth, b: Berth): boolean {
  return (a.kin - b.kin || a.load - b.load || a.zones - b.zones || a.index - b.index) < 0;
}

function domainRanksBefore(a: Domain, b: Domain): boolean {
  return a.kin === b.kin ? ranksBefore(a.best as Berth, b.best as Berth) : a.kin < b.kin;
}

/**
 * The open sleds in order of preference: the emptiest failure domain first, then the best sled in
 * it. Services with the same labels and spread share one ranking, so that each pays only for the
 * sleds that it touches.
 */
export class Ranking {
  /** By the index of each sled: its domain, and its seat there. A closed sled has no seat. */
  readonly #domains: Domain[];
  readonly #seats: number[];
  readonly #stale: Domain[] = [];
  readonly #final: Tournament<Domain>;

  constructor(berths: readonly Berth[], isOpen: (berth: Berth) => boolean, spread: string | undefined) {
    this.#domains = new Array<Domain>(berths.length);
    this.#seats = berths.map(() => -1);
    for (const [value, members] of groupBy(berths, ({ home }) => domainOf(home, spread))) {
      const open = members.filter(isOpen);
      const round = new Tournament(open, ranksBefore);
      const name = value && `${spread} ${value}`;
      const domain = {
        index: this.#stale.length,
        name,
        berths: round,
        best: undefined,
        isStale: true,
        kin: 0,
      };
      this.#stale.push(domain);
      for (const { index } of members) this.#domains[index] = domain;
      for (const [seat, { index }] of open.entries()) this.#seats[index] = seat;
    }
    this.#final = new Tournament(this.#stale, domainRanksBefore);
  }

  get best(): Berth | undefined {
    for (let domain = this.#stale.pop(); domain; domain = this.#stale.pop()) {
      domain.best = domain.berths.winner;
      domain.isStale = false;
      this.#final.seat(domain.index, domain.best && domain);
    }
    return this.#final.winner?.best;
  }

  /** Such as `rack r3`. Empty for the sleds that lack the label. */
  nameOfDomain(berth: Berth): string {
    return this.#domainOf(berth).name;
  }

  kinInDomain(berth: Berth): number {
    return this.#domainOf(berth).kin;
  }

  /** Counts zones of the service in or out. The sled itself may be closed: its domain still has them. */
  addKin(berth: Berth, count: number): void {
    berth.kin += count;
    this.#domainOf(berth).kin += count;
    this.reseat(berth);
  }

  reseat(berth: Berth): void {
    const domain = this.#domainOf(berth);
    const seat = this.#seats[berth.index] as number;
    if (seat >= 0) domain.berths.seat(seat, berth.benched ? undefined : berth);
    if (!domain.isStale) this.#stale.push(domain);
    domain.isStale = true;
  }

  #domainOf({ index }: Berth): Domain {
    return this.#domains[index] as Domain;
  }
}
