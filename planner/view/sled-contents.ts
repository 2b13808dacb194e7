import type { Sled, Zone } from "../../schema/blueprint.ts";
import type { Amount } from "./amount.ts";
import type { Cohort, RevisionEntry } from "./revision-entry.ts";

/** What a sled's zones take up. A zone holds its share until it is confirmed gone. */
export interface Usage extends Amount {
  readonly zones: number;
  /** The zones with an address from a pool. */
  readonly pooled: readonly Zone[];
  /** Whether a zone holds a port on a shared address that is not, or no longer, the sled's own. */
  readonly hasStrays: boolean;
}

/** All that most plans need to know of a sled's zones, so that they need not read each one. */
export interface SledContents extends Usage {
  /** Of each zone in turn. One that is confirmed gone has none. */
  readonly cohorts: readonly (Cohort | undefined)[];
  /** Where in the record the expunged zones are. */
  readonly expunged: readonly number[];
  readonly unlisting: readonly Zone[];
}

export function contentsOf(
  { address, zones }: Pick<Sled, "address" | "zones">,
  revisionOf: (digest: string) => RevisionEntry,
): SledContents {
  const contents = {
    milliCpu: 0,
    memory: 0,
    zones: 0,
    pooled: [] as Zone[],
    hasStrays: false,
    cohorts: [] as (Cohort | undefined)[],
    expunged: [] as number[],
    unlisting: [] as Zone[],
  };
  for (const zone of zones) {
    const revision = zone.ready_for_cleanup ? undefined : revisionOf(zone.revision);
    if (zone.disposition === "expunged") contents.expunged.push(contents.cohorts.length);
    contents.cohorts.push(revision?.cohortOf(zone));
    if (!revision) continue;
    const { spec, needs } = revision;
    contents.milliCpu += needs.milliCpu;
    contents.memory += needs.memory;
    contents.zones++;
    if (spec.pool !== undefined) contents.pooled.push(zone);
    if (zone.unlisting) contents.unlisting.push(zone);
    contents.hasStrays ||=
      zone.vacating !== undefined || (spec.pool === undefined && zone.address !== address);
  }
  return contents;
}
