import { lookup } from "../../base/records.ts";
import { type Amount, amountOf } from "../view/amount.ts";
import type { SledEntry } from "../view/entries.ts";
import type { Usage } from "../view/sled-contents.ts";

/** A sled as placement sees it: its capacity, and its usage as zones are placed. */
export class Candidate implements Amount {
  readonly position: number;
  readonly capacity: Amount;
  milliCpu = 0;
  memory = 0;
  zones = 0;
  /** The larger of the fractions of CPU and memory in use. */
  load = 0;

  // These are about the service being placed, and its search resets them.
  /** Its zones that count toward spread. */
  siblings = 0;
  /** All its zones, which count toward `max_per_sled`. */
  present = 0;
  /** The disks that the search has set aside here. */
  takenDisks: string[] | undefined;
  isExcluded = false;
  isTouched = false;

  constructor(
    readonly sled: SledEntry,
    usage: Usage,
  ) {
    this.position = sled.position;
    this.capacity = amountOf(sled.record.resources);
    this.take(usage, 1);
    this.zones = usage.zones;
  }

  /** Counts a zone in, or with -1 out. */
  take(amount: Amount, sign: 1 | -1): void {
    this.milliCpu += amount.milliCpu * sign;
    this.memory += amount.memory * sign;
    this.zones += sign;
    this.load = Math.max(
      this.milliCpu / (this.capacity.milliCpu || 1),
      this.memory / (this.capacity.memory || 1),
    );
  }
}

/** Sleds that lack the label share one domain: nothing says that they fail apart. */
export function domainOf({ record }: SledEntry, spread: string | undefined): string {
  return spread === undefined ? "" : (lookup(record.labels, spread) ?? "");
}
