import { groupBy } from "../../base/records.ts";
import {
  isCurrent,
  isStaying,
  type ServiceEntry,
  type SledEntry,
  wasNeverProven,
  type ZoneEntry,
} from "../view/entries.ts";
import { domainOf } from "./candidate.ts";
import { Tournament } from "./tournament.ts";

interface Group<T> {
  readonly index: number;
  /** The service's zones here, candidates or not. */
  size: number;
  readonly content: T;
}

/** Lower goes first: zones that are down already, then those that nothing shows to be up, then the rest. */
function rankOf(zone: ZoneEntry): number {
  if (zone.stage.kind === "withdrawn") return 0;
  if (zone.stage.kind === "failing") return wasNeverProven(zone) ? 1 : 2;
  if (zone.stage.kind === "starting") return wasNeverProven(zone) ? 3 : 4;
  return zone.stage.kind === "silent" ? 5 : 6;
}

/**
 * Yields candidates in the order in which they should go: the least healthy first, then those on an old
 * revision, then those that `isOutdated` picks; each from the fullest domain, then the fullest sled, newest
 * first. Each one yielded is counted as gone. `siblings` are the zones that make a place full.
 */
export function* inRemovalOrder(
  service: ServiceEntry,
  candidates: readonly ZoneEntry[],
  {
    isOutdated,
    siblings,
  }: { isOutdated?: (zone: ZoneEntry) => boolean; siblings?: readonly ZoneEntry[] } = {},
): Generator<ZoneEntry> {
  if (candidates.length === 0) return;
  const { spread } = service.record.rules;
  const sledSizes = new Map<SledEntry, number>();
  const domainSizes = new Map<string, number>();
  const count = (sled: SledEntry, zones: number): void => {
    sledSizes.set(sled, (sledSizes.get(sled) ?? 0) + zones);
    domainSizes.set(domainOf(sled, spread), (domainSizes.get(domainOf(sled, spread)) ?? 0) + zones);
  };
  for (const { sled } of siblings ?? service.zones.filter(isStaying)) count(sled, 1);
  const urgency = (zone: ZoneEntry): number =>
    4 * rankOf(zone) + (isCurrent(zone, service) ? 2 : 0) + (isOutdated?.(zone) ? 0 : 1);

  for (const [, tier] of [...groupBy(candidates, urgency)].sort(([a], [b]) => a - b)) {
    const domains = [...groupBy(tier, ({ sled }) => domainOf(sled, spread))].map(([name, zones], index) => {
      const sleds = [...groupBy(zones, ({ sled }) => sled)].map(
        ([sled, content], at): Group<ZoneEntry[]> => ({ index: at, size: sledSizes.get(sled) ?? 0, content }),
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
      const zone = sled.content.pop() as ZoneEntry;
      sled.size--;
      domain.size--;
      count(zone.sled, -1);
      domain.content.seat(sled.index, sled.content.length > 0 ? sled : undefined);
      final.seat(domain.index, domain.content.winner && domain);
      yield zone;
    }
  }
}
