import { sql } from "kysely";
import type { Settings } from "../schema/api/views.ts";
import type { Store } from "./store.ts";
import type { Sql } from "./tables.ts";

/** The current target, policy and collection, with the settings: one small row that is cheap to poll. */
export interface Heads extends Settings {
  readonly target_id: string;
  readonly target_generation: number;
  readonly target_root: string;
  readonly policy_version: number;
  readonly policy_root: string | null;
  readonly collection_id: number;
  readonly collection_root: string | null;
  readonly collection_time_ms: number;
  readonly collection_policy_version: number;
  readonly claims_stamp: string;
}

export async function headsIn(on: Sql): Promise<Heads> {
  const { rows } = await sql<Heads>`
    select f.paused, f.auto, f.keep_history, f.claims_stamp,
      b.id as target_id, b.generation as target_generation, b.root as target_root,
      coalesce(p.version, 0) as policy_version, p.root as policy_root,
      coalesce(c.id, 0) as collection_id, c.root as collection_root,
      coalesce(c.time_ms, 0) as collection_time_ms, coalesce(c.policy_version, 0) as collection_policy_version
    from fleet f
    join blueprints b on b.id = (select blueprint_id from targets order by generation desc limit 1)
    left join (select * from policies order by version desc limit 1) p on true
    left join (select * from collections order by id desc limit 1) c on true
  `.execute(on);
  if (!rows[0]) throw new Error("the database has no fleet");
  return rows[0];
}

export function readHeads({ connection }: Store): Promise<Heads> {
  return headsIn(connection.sql);
}

async function targetIdIn(transaction: Sql): Promise<string | undefined> {
  const row = await transaction
    .selectFrom("targets")
    .select("blueprint_id")
    .orderBy("generation", "desc")
    .limit(1)
    .executeTakeFirst();
  return row?.blueprint_id;
}

/**
 * Runs a write only while this blueprint is the target, checked in the same transaction. This is
 * what makes an executor on an old target harmless. Undefined if it is no longer the target.
 */
export function whileTarget<T>(
  store: Store,
  blueprintId: string,
  write: (transaction: Sql) => Promise<T>,
): Promise<T | undefined> {
  return store.connection.write(async (transaction) => {
    await takeTurn(transaction);
    return (await targetIdIn(transaction)) === blueprintId ? write(transaction) : undefined;
  });
}

/**
 * Makes this transaction conflict with every other that does the same. Serializable isolation alone
 * would let a fenced write commit just after a new target, in an order that no reader sees.
 */
export async function takeTurn(transaction: Sql): Promise<void> {
  await transaction.updateTable("fleet").set({ id: 1 }).execute();
}

export function updateSettings(store: Store, changes: Partial<Settings>): Promise<Settings> {
  return store.connection.write((transaction) =>
    transaction
      .updateTable("fleet")
      .set({ id: 1, ...changes })
      .returning(["paused", "auto", "keep_history"])
      .executeTakeFirstOrThrow(),
  );
}
