import { cached } from "../base/records.ts";
import type { Outlook, Wait } from "../schema/report.ts";
import type { ZoneEntry } from "./entries.ts";

const EXAMPLES = 5;

type Without<T, K extends PropertyKey> = T extends unknown ? Omit<T, K> : never;
type ZoneWait = Extract<Wait, { zone_ids: string[] }>;
type SledWait = Exclude<Extract<Wait, { sleds: string[] }>, ZoneWait>;
type Kind = Pick<Wait, "code" | "outlook"> & { readonly cause?: string };

/** Gathers waits, folding those of one kind into a count and a few examples. */
export class WaitList {
  readonly all: Wait[] = [];
  readonly #byService = new Map<string, ZoneWait[]>();
  readonly #ofSleds: SledWait[] = [];

  add(wait: Exclude<Wait, ZoneWait | SledWait>): void {
    this.all.push(wait);
  }

  forZone(
    { zone, home }: ZoneEntry,
    kind: Without<ZoneWait, "service" | "count" | "sleds" | "zone_ids">,
  ): void {
    const known = cached(this.#byService, zone.service, () => []);
    const wait =
      findKind(known, kind) ??
      this.#open(known, { ...kind, service: zone.service, count: 0, sleds: [], zone_ids: [] });
    if (wait.count++ >= EXAMPLES) return;
    wait.zone_ids.push(zone.id);
    if (!wait.sleds.includes(home.name)) wait.sleds.push(home.name);
  }

  forSled(name: string, kind: Without<SledWait, "count" | "sleds">): void {
    const wait = findKind(this.#ofSleds, kind) ?? this.#open(this.#ofSleds, { ...kind, count: 0, sleds: [] });
    if (wait.count++ < EXAMPLES) wait.sleds.push(name);
  }

  #open<T extends Wait>(known: T[], wait: T): T {
    known.push(wait);
    this.all.push(wait);
    return wait;
  }
}

function findKind<T extends Kind>(waits: readonly T[], { code, outlook, cause }: Kind): T | undefined {
  for (const wait of waits)
    if (wait.code === code && wait.outlook === outlook && wait.cause === cause) return wait;
  return undefined;
}

export function soonIf(expected: boolean): Outlook {
  return expected ? "soon" : "operator";
}
