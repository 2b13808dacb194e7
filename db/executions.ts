import type { Insertable } from "kysely";
import type { SledProblem } from "../schema/api/views.ts";
import { among, batchesOf } from "./connection.ts";
import { whileTarget } from "./heads.ts";
import type { Store } from "./store.ts";
import type { Tables } from "./tables.ts";

/** Which of these sleds and disks are on record as decommissioned. */
export async function decommissionedAmong({ connection }: Store, ids: readonly string[]): Promise<string[]> {
  if (ids.length === 0) return [];
  const rows = await connection.sql
    .selectFrom("decommissioned")
    .select("id")
    .where(among("id", ids))
    .orderBy("id")
    .execute();
  return rows.map(({ id }) => id);
}

/** Returns how many were new, or undefined if the blueprint is no longer the target. */
export function recordDecommissioned(
  store: Store,
  blueprintId: string,
  things: readonly Omit<Insertable<Tables["decommissioned"]>, "time">[],
): Promise<number | undefined> {
  const time = new Date().toISOString();
  return whileTarget(store, blueprintId, async (transaction) => {
    let added = 0;
    for (const batch of batchesOf(things)) {
      const insert = transaction
        .insertInto("decommissioned")
        .values(batch.map((thing) => ({ ...thing, time })));
      added += (
        await insert
          .onConflict((conflict) => conflict.doNothing())
          .returning("id")
          .execute()
      ).length;
    }
    return added;
  });
}

export function listPushErrors({ connection }: Store): Promise<SledProblem[]> {
  return connection.sql.selectFrom("push_errors").selectAll().orderBy("sled").execute();
}

export async function replacePushErrors(
  store: Store,
  blueprintId: string,
  errors: readonly SledProblem[],
): Promise<void> {
  await whileTarget(store, blueprintId, async (transaction) => {
    await transaction.deleteFrom("push_errors").execute();
    for (const batch of batchesOf(errors))
      await transaction.insertInto("push_errors").values(batch).execute();
  });
}
