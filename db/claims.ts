import { randomUUID } from "node:crypto";
import type { Claim } from "../schema/claim.ts";
import { among, batchesOf } from "./connection.ts";
import { headsIn, takeTurn } from "./heads.ts";
import type { Store } from "./store.ts";
import type { Sql } from "./tables.ts";

export function claimsIn(on: Sql): Promise<Claim[]> {
  return on.selectFrom("claims").selectAll().orderBy("kind").orderBy("key").execute();
}

/** What a change to the claims was worked out from. */
export interface ClaimsFooting {
  readonly target_id: string;
  readonly claims_stamp: string;
}

/** Writes only if the target and the claims are still those that the change was worked out from. */
export function changeClaims(
  store: Store,
  footing: ClaimsFooting,
  changes: { remove: readonly Claim[]; add: readonly Claim[] },
): Promise<boolean> {
  return store.connection.write(async (transaction) => {
    await takeTurn(transaction);
    const heads = await headsIn(transaction);
    if (heads.target_id !== footing.target_id || heads.claims_stamp !== footing.claims_stamp) return false;
    for (const kind of new Set(changes.remove.map((claim) => claim.kind))) {
      const keys = changes.remove.filter((claim) => claim.kind === kind).map(({ key }) => key);
      await transaction.deleteFrom("claims").where("kind", "=", kind).where(among("key", keys)).execute();
    }
    for (const batch of batchesOf(changes.add))
      await transaction.insertInto("claims").values(batch).execute();
    await transaction.updateTable("fleet").set({ claims_stamp: randomUUID() }).execute();
    return true;
  });
}
