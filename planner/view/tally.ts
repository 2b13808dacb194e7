import { isLingering, isStaying, isStopping, type Tally, type ZoneEntry } from "./entries.ts";

export function tallyOf(zones: readonly ZoneEntry[]): Tally {
  const tally = { staying: 0, proven: 0, starting: 0, leaving: 0, lingering: 0, stopping: 0 };
  for (const zone of zones) {
    const { kind } = zone.stage;
    if (kind === "proven") tally.proven++;
    else if (kind === "starting") tally.starting++;
    else if (kind === "leaving") tally.leaving++;
    if (isStaying(zone)) tally.staying++;
    else if (isLingering(zone)) {
      tally.lingering++;
      if (isStopping(zone)) tally.stopping++;
    }
  }
  return tally;
}
