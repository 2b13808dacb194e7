import { groupBy } from "../../base/records.ts";
import { isStaying, type ServiceEntry, type SledEntry, type ZoneEntry } from "../entries.ts";
import { domainOf } from "./berth.ts";
import { Tournament } from "./tournament.ts";

interface Group<T> {
  readonly index: number;
  /** The service's zones here, candidates or not. */
  size: number;
  readonly content: T;
}

const URGENCY = { failing: 0, starting: 1, silent: 2, healthy: 3 } as const;

/** Lower goes first: zones that serve no one, and then those that would have had to go anyway. */
export function urgencyOf(entry: ZoneEntry, isOutdated: boolean): number {
  return entry.condition === "failing" ? 0 : URGENCY[entry.condition] * 2 + (isOutdated ? 0 : 1);
}

/**
 * Yields candidates in the order in which they should go: by urgency, and within each from the
 * fullest domain, then the fullest sled, newest first. Each one yielded is counted as gone. `kin` are
 * the zones that make a place full, besides those at rest.
 */
export function* inRemovalOrder(
  service: ServiceEntry,
  candidates: readonly ZoneEntry[],
  urgency: (entry: ZoneEntry) => number = (entry) => urgencyOf(entry, false),
  kin: readonly ZoneEntry[] = service.zones.filter(isStaying),
): Generator<ZoneEntry> {
  if (candidates.length === 0) return;
  const { spread } = service.service.rules;
  const sledSizes = new Map<SledEntry, number>();
  const domainSizes = new Map<string, number>();
  const count = (home: SledEntry, zones: number): void => {
    sledSizes.set(home, (sledSizes.get(home) ?? 0) + zones);
    domainSizes.set(domainOf(home, spread), (domainSizes.get(domainOf(home, spread)) ?? 0) + zones);
  };
  for (const home of service.resting) count(home, 1);
  for (const { home } of kin) count(home, 1);

  for (const [, tier] of [...groupBy(candidates, urgency)].sort(([a], [b]) => a - b)) {
    const domains = [...groupBy(tier, ({ home }) => domainOf(home, spread))].map(([name, zones], index) => {
      const sleds = [...groupBy(zones, ({ home }) => home)].map(
        ([home, content], at): Group<ZoneEntry[]> => ({ index: at, size: sledSizes.get(home) ?? 0, content }),
      );
      return {
        index,
        size: domainSizes.get(name) ?? 0,
        content: new Tournament(sleds, (a, b) => (a.size - b.size || a.index - b.index) > 0),
      };
    });
    const topSize = (domain: (typeof domains)[number]): number => domain.content.winner?.size ?? 0;
    const final = new Tournament(
      domains,
      (a, b) => (a.size - b.size || topSize(a) - topSize(b) || a.index - b.index) > 0,
    );
    for (let domain = final.winner; domain; domain = final.winner) {
      const sled = domain.content.winner as Group<ZoneEntry[]>;
      const entry = sled.content.pop() as ZoneEntry;
      sled.size--;
      domain.size--;
      count(entry.home, -1);
      domain.content.seat(sled.index, sled.content.length > 0 ? sled : undefined);
      final.seat(domain.index, domain.content.winner && domain);
      yield entry;
    }
  }
}
