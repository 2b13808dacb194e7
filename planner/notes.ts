import { cached } from "../base/records.ts";
import type { Conflict, Outlook, Wait, Warning } from "../schema/report.ts";
import type { ZoneEntry } from "./view/entries.ts";

const MAX_EXAMPLES = 5;

type Without<T, K extends PropertyKey> = T extends unknown ? Omit<T, K> : never;
type ZonesWait = Extract<Wait, { zone_ids: string[] }>;
type SledsWait = Exclude<Extract<Wait, { sleds: string[] }>, ZonesWait>;
type Kind = Pick<Wait, "code" | "outlook"> & { readonly cause?: string; readonly revision?: string };

export type ServiceWait = Exclude<Wait, ZonesWait | SledsWait>;
/** Why one zone waits. */
export type ZoneWait = Without<ZonesWait, "service" | "count" | "sleds" | "zone_ids">;

/** What a plan has to say beside its blueprint. Waits of one kind fold into a count and a few examples. */
export class Notes {
  readonly waiting: Wait[] = [];
  readonly warnings: Warning[] = [];
  readonly conflicts: Conflict[] = [];
  readonly #ofZones = new Map<string, ZonesWait[]>();
  readonly #ofSleds: SledsWait[] = [];

  serviceWaits(wait: ServiceWait): void {
    this.waiting.push(wait);
  }

  zoneWaits({ record, sled }: ZoneEntry, kind: ZoneWait): void {
    const known = cached(this.#ofZones, record.service, () => []);
    const wait =
      findKind(known, kind) ??
      this.#open(known, { ...kind, service: record.service, count: 0, sleds: [], zone_ids: [] });
    if (wait.count++ >= MAX_EXAMPLES) return;
    wait.zone_ids.push(record.id);
    if (!wait.sleds.includes(sled.name)) wait.sleds.push(sled.name);
  }

  sledWaits(name: string, kind: Without<SledsWait, "count" | "sleds">): void {
    const wait = findKind(this.#ofSleds, kind) ?? this.#open(this.#ofSleds, { ...kind, count: 0, sleds: [] });
    if (wait.count++ < MAX_EXAMPLES) wait.sleds.push(name);
  }

  #open<T extends Wait>(known: T[], wait: T): T {
    known.push(wait);
    this.waiting.push(wait);
    return wait;
  }
}

function findKind<T extends Kind>(
  waits: readonly T[],
  { code, outlook, cause, revision }: Kind,
): T | undefined {
  return waits.find(
    (wait) =>
      wait.code === code && wait.outlook === outlook && wait.cause === cause && wait.revision === revision,
  );
}

export function soonIf(isExpected: boolean): Outlook {
  return isExpected ? "soon" : "operator";
}
