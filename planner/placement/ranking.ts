import { groupBy } from "../../schema/records.ts";

import { type Berth, domainOf } from "./berth.ts";
import { Tournament } from "./tournament.ts";

interface Domain {
  readonly name: string;
  readonly index: number;
  readonly berths: Tournament<Berth>;
  /** The winner of `berths`, kept at hand. */
  best: Berth | undefined;
  kin: number;
}

/** Fewest zones of this service on the sled, then least load, then name. */
function ranksBefore(a: Berth, b: Berth): boolean {
  return (a.kin - b.kin || a.load - b.load || a.zones - b.zones || a.index - b.index) < 0;
}

/**
 * The open sleds in order of preference: the emptiest failure domain first, then the best sled in
 * it. Services with the same labels and spread share one ranking, so that each pays only for the
 * sleds that it touches.
 */
export class Ranking {
  readonly #domains = new Map<string, Domain>();
  readonly #seats = new Map<Berth, { domain: Domain; index: number }>();
  readonly #final: Tournament<Domain>;

  constructor(
    open: readonly Berth[],
    private readonly spread: string | undefined,
  ) {
    for (const [name, berths] of groupBy(open, ({ home }) => domainOf(home, spread))) {
      const round = new Tournament(berths, ranksBefore);
      const domain = { name, index: this.#domains.size, berths: round, best: round.winner, kin: 0 };
      this.#domains.set(name, domain);
      for (const [index, berth] of berths.entries()) this.#seats.set(berth, { domain, index });
    }
    this.#final = new Tournament([...this.#domains.values()], (a, b) =>
      a.kin === b.kin ? ranksBefore(a.best as Berth, b.best as Berth) : a.kin < b.kin,
    );
  }

  get best(): Berth | undefined {
    return this.#final.winner?.best;
  }

  kinInDomain(berth: Berth): number {
    return this.#domainOf(berth)?.kin ?? 0;
  }

  /** Counts zones of the service in or out. The sled itself may be closed: its domain still has them. */
  addKin(berth: Berth, count: number): void {
    berth.kin += count;
    const domain = this.#domainOf(berth);
    if (domain) domain.kin += count;
    this.reseat(berth);
  }

  reseat(berth: Berth): void {
    const seat = this.#seats.get(berth);
    seat?.domain.berths.seat(seat.index, berth.benched ? undefined : berth);
    const domain = seat?.domain ?? this.#domainOf(berth);
    if (!domain) return;
    domain.best = domain.berths.winner;
    this.#final.seat(domain.index, domain.best && domain);
  }

  #domainOf(berth: Berth): Domain | undefined {
    return this.#seats.get(berth)?.domain ?? this.#domains.get(domainOf(berth.home, this.spread));
  }
}
