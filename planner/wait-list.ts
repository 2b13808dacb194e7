import { cached } from "../schema/records.ts";
import type { Outlook, Wait } from "../schema/report.ts";
import type { ZoneEntry } from "./entries.ts";

const EXAMPLES = 5;

type Without<T, K extends PropertyKey> = T extends unknown ? Omit<T, K> : never;
type ZoneWait = Extract<Wait, { zone_ids: string[] }>;
type SledWait = Exclude<Extract<Wait, { sleds: string[] }>, ZoneWait>;

/** Gathers waits, folding those of one kind into a count and a few examples. */
export class WaitList {
  readonly #waits = new Map<string, Wait>();

  get all(): Wait[] {
    return [...this.#waits.values()];
  }

  add(wait: Exclude<Wait, ZoneWait | SledWait>): void {
    this.#waits.set(String(this.#waits.size), wait);
  }

  forZone(
    { zone, home }: ZoneEntry,
    kind: Without<ZoneWait, "service" | "count" | "sleds" | "zone_ids">,
  ): void {
    const key = `${kind.code} ${kind.outlook} ${zone.service} ${"cause" in kind ? kind.cause : ""}`;
    const fresh = (): Wait => ({ ...kind, service: zone.service, count: 0, sleds: [], zone_ids: [] });
    const wait = cached(this.#waits, key, fresh) as ZoneWait;
    if (wait.count++ >= EXAMPLES) return;
    wait.zone_ids.push(zone.id);
    if (!wait.sleds.includes(home.name)) wait.sleds.push(home.name);
  }

  forSled(name: string, kind: Without<SledWait, "count" | "sleds">): void {
    const fresh = (): Wait => ({ ...kind, count: 0, sleds: [] });
    const wait = cached(this.#waits, `${kind.code} ${kind.outlook}`, fresh) as SledWait;
    if (wait.count++ < EXAMPLES) wait.sleds.push(name);
  }
}

export function soonIf(expected: boolean): Outlook {
  return expected ? "soon" : "operator";
}
