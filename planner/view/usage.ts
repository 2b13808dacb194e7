import type { Sled, Zone } from "../../schema/blueprint.ts";
import type { Amount } from "./amount.ts";
import type { RevisionEntry } from "./revision-entry.ts";

/** What a sled's zones take up. A zone holds its share until it is confirmed gone. */
export interface Usage extends Amount {
  readonly zones: number;
  /** The zones with an address from a pool. */
  readonly pooled: readonly Zone[];
  /** The zones that are confirmed gone, and so take up nothing. */
  readonly gone: readonly Zone[];
  /** Whether a zone holds a port on a shared address that is not, or no longer, the sled's own. */
  readonly hasStrays: boolean;
}

export function sumUsage(
  { address, zones }: Pick<Sled, "address" | "zones">,
  revisionOf: (digest: string) => RevisionEntry,
): Usage {
  const usage = {
    milliCpu: 0,
    memory: 0,
    zones: 0,
    pooled: [] as Zone[],
    gone: [] as Zone[],
    hasStrays: false,
  };
  for (const zone of zones) {
    if (zone.ready_for_cleanup) {
      usage.gone.push(zone);
      continue;
    }
    const { spec, needs } = revisionOf(zone.revision);
    usage.milliCpu += needs.milliCpu;
    usage.memory += needs.memory;
    usage.zones++;
    if (spec.pool !== undefined) usage.pooled.push(zone);
    usage.hasStrays ||= zone.vacating !== undefined || (spec.pool === undefined && zone.address !== address);
  }
  return usage;
}
