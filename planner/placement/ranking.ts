import { groupBy } from "../../base/records.ts";
import { type Candidate, domainOf } from "./candidate.ts";
import { Tournament } from "./tournament.ts";

interface Domain {
  readonly index: number;
  readonly name: string;
  readonly candidates: Tournament<Candidate>;
  /** The winner of `candidates`, unless the domain is stale. */
  best: Candidate | undefined;
  isStale: boolean;
  siblings: number;
}

/** Fewest zones of this service on the sled, then least load, then name. */
function ranksBefore(a: Candidate, b: Candidate): boolean {
  return (a.siblings - b.siblings || a.load - b.load || a.zones - b.zones || a.position - b.position) < 0;
}

function domainRanksBefore(a: Domain, b: Domain): boolean {
  return a.siblings === b.siblings
    ? ranksBefore(a.best as Candidate, b.best as Candidate)
    : a.siblings < b.siblings;
}

/**
 * The open sleds in order of preference: the emptiest failure domain first, then the best sled in
 * it. Services with the same labels and spread share one ranking, so that each pays only for the
 * sleds that it touches.
 */
export class Ranking {
  /** By the position of each sled: its domain, and its seat there. A sled that is filtered out has no seat. */
  readonly #domains: Domain[];
  readonly #seats: number[];
  readonly #stale: Domain[] = [];
  readonly #final: Tournament<Domain>;

  constructor(
    candidates: readonly Candidate[],
    isOpen: (candidate: Candidate) => boolean,
    spread: string | undefined,
  ) {
    this.#domains = new Array<Domain>(candidates.length);
    this.#seats = candidates.map(() => -1);
    for (const [value, members] of groupBy(candidates, ({ sled }) => domainOf(sled, spread))) {
      const open = members.filter(isOpen);
      const round = new Tournament(open, ranksBefore);
      const name = value && `${spread} ${value}`;
      const domain = {
        index: this.#stale.length,
        name,
        candidates: round,
        best: undefined,
        isStale: true,
        siblings: 0,
      };
      this.#stale.push(domain);
      for (const { position } of members) this.#domains[position] = domain;
      for (const [seat, { position }] of open.entries()) this.#seats[position] = seat;
    }
    this.#final = new Tournament(this.#stale, domainRanksBefore);
  }

  get best(): Candidate | undefined {
    for (let domain = this.#stale.pop(); domain; domain = this.#stale.pop()) {
      domain.best = domain.candidates.winner;
      domain.isStale = false;
      this.#final.seat(domain.index, domain.best && domain);
    }
    return this.#final.winner?.best;
  }

  /** Such as `rack r3`. Empty for the sleds that lack the label. */
  nameOfDomain(candidate: Candidate): string {
    return this.#domainOf(candidate).name;
  }

  siblingsInDomain(candidate: Candidate): number {
    return this.#domainOf(candidate).siblings;
  }

  /** Counts zones of the service in or out. The sled itself may be filtered out: its domain still has them. */
  addSiblings(candidate: Candidate, count: number): void {
    candidate.siblings += count;
    this.#domainOf(candidate).siblings += count;
    this.reseat(candidate);
  }

  reseat(candidate: Candidate): void {
    const domain = this.#domainOf(candidate);
    const seat = this.#seats[candidate.position] as number;
    if (seat >= 0) domain.candidates.seat(seat, candidate.isExcluded ? undefined : candidate);
    if (!domain.isStale) this.#stale.push(domain);
    domain.isStale = true;
  }

  #domainOf({ position }: Candidate): Domain {
    return this.#domains[position] as Domain;
  }
}
