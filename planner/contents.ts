import { must } from "../base/errors.ts";
import { cached } from "../base/records.ts";
import { bytesOf } from "../base/units.ts";
import type { Blueprint, Sled, Zone } from "../schema/blueprint.ts";
import type { Revision } from "../schema/service.ts";

/** In whole thousandths of a core and in bytes, so that sums are exact. */
export interface Amount {
  readonly milliCpu: number;
  readonly memory: number;
}

export function amountOf({ cpu, memory }: Revision["resources"]): Amount {
  return { milliCpu: Math.round(cpu * 1000), memory: bytesOf(memory) };
}

const needs = new WeakMap<Revision, Amount>();

export function needsOf(revision: Revision): Amount {
  return cached(needs, revision, ({ resources }) => amountOf(resources));
}

export interface Revisions {
  revision(digest: string): Revision;
}

export function revisionsOf({ revisions }: Blueprint): Revisions {
  return { revision: (digest) => must(revisions[digest], "revision") };
}

/** What a sled holds, in sum. A zone holds its share until it is confirmed gone. */
export interface Contents {
  readonly load: Amount;
  readonly zones: number;
  /** Where in the record the expunged zones are. */
  readonly expunged: readonly number[];
  readonly pooled: readonly Zone[];
  /** Whether a zone holds a port on a shared address that is not, or no longer, the sled's own. */
  readonly hasStrays: boolean;
}

const known = new WeakMap<Sled, Contents>();

/** A record is immutable and shared from one blueprint to the next, so it is summed only once. */
export function contentsOf(sled: Sled, revisions: Revisions): Contents {
  return known.get(sled) ?? cached(known, sled, () => sumUp(sled, revisions));
}

function sumUp(sled: Sled, revisions: Revisions): Contents {
  const load = { milliCpu: 0, memory: 0 };
  const sum = {
    load,
    zones: 0,
    expunged: [] as number[],
    pooled: [] as Zone[],
    hasStrays: false,
  };
  for (const [index, zone] of sled.zones.entries()) {
    if (zone.disposition === "expunged") sum.expunged.push(index);
    if (zone.ready_for_cleanup) continue;
    const revision = revisions.revision(zone.revision);
    const { pool } = revision;
    const { milliCpu, memory } = needsOf(revision);
    load.milliCpu += milliCpu;
    load.memory += memory;
    sum.zones++;
    if (pool !== undefined) sum.pooled.push(zone);
    sum.hasStrays ||= zone.vacating !== undefined || (pool === undefined && zone.address !== sled.address);
  }
  return sum;
}
