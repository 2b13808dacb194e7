import { type AddressRange, contains, formatAddress } from "../../base/addresses.ts";
import { cached } from "../../base/records.ts";
import type { Obstacle } from "../../schema/report.ts";
import { addressClaims, claimsOn, firstUnclaimed } from "../claim-index.ts";
import { isStaying } from "../entries.ts";
import type { Workspace } from "../workspace.ts";

interface Cursor {
  readonly ranges: readonly AddressRange[];
  range: number;
  next: bigint | undefined;
  /** The address before `next`, which is the one on offer until it is taken. */
  offer: string | undefined;
}

/** Hands out pool addresses, lowest first. It walks only over those in use, so a pool's size is free. */
export class AddressBook {
  readonly #cursors = new Map<string, Cursor>();
  readonly #taken = new Set<string>();
  #others: Set<string> | undefined;

  constructor(private readonly workspace: Workspace) {}

  /** The address that `take` would give. */
  peek(pool: string): string | undefined {
    if (this.workspace.awaitsAdoption) return undefined;
    const cursor = cached(
      this.#cursors,
      pool,
      (): Cursor => ({ ranges: this.workspace.pool(pool), range: 0, next: undefined, offer: undefined }),
    );
    if (cursor.offer !== undefined && !this.#taken.has(cursor.offer)) return cursor.offer;
    for (let range = cursor.ranges[cursor.range]; range; range = cursor.ranges[++cursor.range]) {
      cursor.next ??= firstUnclaimed(this.workspace.input.claims, range);
      while (cursor.next <= range.last) {
        cursor.offer = formatAddress(cursor.next++);
        if (!this.#isUsed(cursor.offer)) return cursor.offer;
      }
      cursor.next = undefined;
    }
    cursor.offer = undefined;
    return undefined;
  }

  take(address: string): void {
    this.#taken.add(address);
  }

  /** Only for an address that this plan took. */
  giveBack(address: string): void {
    this.#taken.delete(address);
    this.#cursors.clear();
  }

  whyNone(pool: string): Obstacle {
    if (this.workspace.awaitsAdoption) return "adoption";
    const claimed = addressClaims(this.workspace.input.claims);
    const isFreeing = this.workspace.sleds.some(({ zones }) =>
      zones.some((entry) => {
        const { address, ready_for_cleanup } = entry.zone;
        return (
          !isStaying(entry) &&
          contains(this.workspace.pool(pool), address) &&
          (!ready_for_cleanup || entry.edited || claimed.has(address))
        );
      }),
    );
    return isFreeing ? "pool_leaving" : "pool_empty";
  }

  /** It goes by how this plan began, so an address comes free only in the plan after its zone became ready. */
  #isUsed(address: string): boolean {
    this.#others ??= new Set([
      ...claimsOn(this.workspace).unclaimed,
      ...this.workspace.sleds.map(({ sled }) => sled.address),
    ]);
    return (
      addressClaims(this.workspace.input.claims).has(address) ||
      this.#others.has(address) ||
      this.#taken.has(address)
    );
  }
}
