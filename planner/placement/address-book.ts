import { type AddressRange, contains, formatAddress, rangesOf } from "../../schema/addresses.ts";
import { zonesOf } from "../../schema/blueprint.ts";
import { cached, lookup } from "../../schema/records.ts";
import type { Obstacle } from "../../schema/report.ts";
import { isStaying } from "../entries.ts";
import type { Workspace } from "../workspace.ts";

interface Cursor {
  readonly ranges: readonly AddressRange[];
  range: number;
  next: bigint | undefined;
}

/** Hands out pool addresses, lowest first. It walks only over those in use, so a pool's size is free. */
export class AddressBook {
  readonly #ranges = new Map<string, AddressRange[]>();
  readonly #cursors = new Map<string, Cursor>();
  #used: Set<string> | undefined;

  constructor(private readonly workspace: Workspace) {}

  has(pool: string, address: string): boolean {
    return contains(this.#rangesOf(pool), address);
  }

  /** The address that `take` would give. */
  peek(pool: string): string | undefined {
    if (this.workspace.awaitsAdoption) return undefined;
    const cursor = cached(
      this.#cursors,
      pool,
      (): Cursor => ({ ranges: this.#rangesOf(pool), range: 0, next: undefined }),
    );
    for (let range = cursor.ranges[cursor.range]; range; range = cursor.ranges[++cursor.range]) {
      for (cursor.next ??= range.first; cursor.next <= range.last; cursor.next++) {
        const address = formatAddress(cursor.next);
        if (!this.#inUse().has(address)) return address;
      }
      cursor.next = undefined;
    }
    return undefined;
  }

  take(address: string): void {
    this.#inUse().add(address);
  }

  /** Only for an address that this plan took. */
  giveBack(address: string): void {
    this.#inUse().delete(address);
    this.#cursors.clear();
  }

  whyNone(pool: string): Obstacle {
    if (this.workspace.awaitsAdoption) return "adoption";
    const claimed = new Set(this.workspace.input.claims.map(({ key }) => key));
    const isFreeing = this.workspace.sleds.some(({ zones }) =>
      zones.some((entry) => {
        const { address, ready_for_cleanup } = entry.zone;
        return (
          !isStaying(entry) &&
          this.has(pool, address) &&
          (!ready_for_cleanup || entry.edited || claimed.has(address))
        );
      }),
    );
    return isFreeing ? "pool_leaving" : "pool_empty";
  }

  #rangesOf(pool: string): AddressRange[] {
    return cached(this.#ranges, pool, () => rangesOf(lookup(this.workspace.input.policy.pools, pool) ?? []));
  }

  /** The parent decides, so an address comes free only in the plan after its zone became ready. */
  #inUse(): Set<string> {
    if (this.#used) return this.#used;
    const { parent, input, sleds } = this.workspace;
    const used = new Set<string>();
    for (const { zone, sled } of zonesOf(parent)) {
      if (!zone.ready_for_cleanup && zone.address !== sled.address) used.add(zone.address);
    }
    for (const home of sleds) used.add(home.sled.address);
    for (const config of input.adopt) for (const zone of config.zones) used.add(zone.address);
    for (const { kind, key } of input.claims) if (kind === "address") used.add(key);
    this.#used = used;
    return used;
  }
}
