import { type AddressRange, formatAddress } from "../../base/addresses.ts";
import { cached, groupBy } from "../../base/records.ts";
import type { Zone } from "../../schema/blueprint.ts";
import type { Claim } from "../../schema/claim.ts";
import type { Usage } from "./sled-contents.ts";

/** One list of claims, by address and by zone. */
export class ClaimTable {
  /** The zone that each address is claimed for. */
  readonly addresses = new Map<string, string>();
  readonly #firstGaps = new Map<bigint, bigint>();
  readonly #unclaimed = new WeakMap<Usage, readonly Zone[]>();
  #byZone: Map<string, Claim[]> | undefined;

  constructor(readonly all: readonly Claim[]) {
    for (const { kind, key, zone_id } of all) if (kind === "address") this.addresses.set(key, zone_id);
  }

  of(zoneId: string): readonly Claim[] {
    this.#byZone ??= groupBy(this.all, ({ zone_id }) => zone_id);
    return this.#byZone.get(zoneId) ?? [];
  }

  /** Addresses go out lowest first, so a range begins with one long run of claims. This is where that ends. */
  firstUnclaimed({ first }: AddressRange): bigint {
    return cached(this.#firstGaps, first, () => {
      let address = first;
      while (this.addresses.has(formatAddress(address))) address++;
      return address;
    });
  }

  /** The zones whose pool address is not claimed for them, and whether any claim is for something else. */
  compareWith(sleds: readonly Usage[]): { unclaimed: Zone[]; hasOthers: boolean } {
    const unclaimed: Zone[] = [];
    let pooled = 0;
    for (const usage of sleds) {
      pooled += usage.pooled.length;
      if (usage.pooled.length > 0)
        for (const zone of cached(this.#unclaimed, usage, this.#findUnclaimed)) unclaimed.push(zone);
    }
    return { unclaimed, hasOthers: pooled - unclaimed.length !== this.all.length };
  }

  readonly #findUnclaimed = ({ pooled }: Usage): Zone[] =>
    pooled.filter(({ address, id }) => this.addresses.get(address) !== id);
}
