import { type AddressRange, contains, formatAddress } from "../../base/addresses.ts";
import { cached } from "../../base/records.ts";
import type { Obstacle } from "../../schema/report.ts";
import { isEdited, type ZoneEntry } from "../view/entries.ts";
import type { View } from "../view/view.ts";
import { willFreeRoom } from "./filters.ts";
import type { Demand } from "./slot.ts";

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

  constructor(private readonly view: View) {}

  /** The next free address. It stays on offer until it is taken. */
  peek(pool: string): string | undefined {
    if (this.view.awaitsAdoption) return undefined;
    const cursor = cached(
      this.#cursors,
      pool,
      (): Cursor => ({ ranges: this.view.pool(pool), range: 0, next: undefined, offer: undefined }),
    );
    if (cursor.offer !== undefined && !this.#taken.has(cursor.offer)) return cursor.offer;
    for (let range = cursor.ranges[cursor.range]; range; range = cursor.ranges[++cursor.range]) {
      cursor.next ??= this.view.claims.firstUnclaimed(range);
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
  release(address: string): void {
    this.#taken.delete(address);
    this.#cursors.clear();
  }

  whyNone(demand: Demand): Obstacle {
    const { awaitsAdoption, claims, sleds } = this.view;
    if (awaitsAdoption) return "adoption";
    const pool = this.view.pool(demand.revision.spec.pool ?? "");
    const willFree = (zone: ZoneEntry): boolean =>
      zone.stage.kind === "gone"
        ? isEdited(zone) || claims.addresses.has(zone.record.address)
        : willFreeRoom(zone, demand);
    const isFreeing = sleds.some(({ zones }) =>
      zones.some((zone) => willFree(zone) && contains(pool, zone.record.address)),
    );
    return isFreeing ? "pool_leaving" : "pool_empty";
  }

  /** It goes by how this plan began, so an address comes free only in the plan after its zone became ready. */
  #isUsed(address: string): boolean {
    const { claims, sleds } = this.view;
    this.#others ??= new Set([
      ...claims.compareWith(sleds.map(({ contents }) => contents)).unclaimed.map((zone) => zone.address),
      ...sleds.map(({ record }) => record.address),
    ]);
    return claims.addresses.has(address) || this.#others.has(address) || this.#taken.has(address);
  }
}
