import { lookup } from "../../base/records.ts";
import type { Zone } from "../../schema/blueprint.ts";
import { type Amount, amountOf } from "../contents.ts";
import type { SledEntry } from "../entries.ts";

/** The room on one sled. A zone holds its share until it is confirmed gone. */
export class Berth {
  readonly maxMilliCpu: number;
  readonly maxMemory: number;
  milliCpu = 0;
  memory = 0;
  zones = 0;
  /** The larger of the fractions of CPU and memory in use. */
  load = 0;
  /** For the service being placed: its zones that count toward spread, and all its zones. */
  kin = 0;
  present = 0;
  /** For the service being placed: whether this sled is out of the running, and whether any of this is set. */
  benched = false;
  touched = false;
  readonly index: number;

  constructor(readonly home: SledEntry) {
    this.index = home.index;
    ({ milliCpu: this.maxMilliCpu, memory: this.maxMemory } = amountOf(home.sled.resources));
  }

  take(amount: Amount, times: number): void {
    this.milliCpu += amount.milliCpu * times;
    this.memory += amount.memory * times;
    this.zones += times;
    this.load = Math.max(this.milliCpu / (this.maxMilliCpu || 1), this.memory / (this.maxMemory || 1));
  }
}

export function hasLabels({ sled }: SledEntry, required: Readonly<Record<string, string>>): boolean {
  for (const key in required) if (lookup(sled.labels, key) !== required[key]) return false;
  return true;
}

/** Sleds that lack the label share one domain: nothing says that they fail apart. */
export function domainOf({ sled }: SledEntry, spread: string | undefined): string {
  return spread === undefined ? "" : (lookup(sled.labels, spread) ?? "");
}

export function holdsRoom(zone: Zone): boolean {
  return !zone.ready_for_cleanup;
}
