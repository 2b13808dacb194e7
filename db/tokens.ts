import type { TokenView } from "../schema/api/views.ts";
import type { Store } from "./store.ts";

/** Returns false if the name is taken. */
export async function insertToken(
  { connection }: Store,
  token: TokenView & { hash: string },
): Promise<boolean> {
  const insert = connection.sql
    .insertInto("tokens")
    .values(token)
    .onConflict((conflict) => conflict.doNothing());
  return (await insert.returning("name").executeTakeFirst()) !== undefined;
}

export function listTokens({ connection }: Store): Promise<(TokenView & { hash: string })[]> {
  return connection.sql.selectFrom("tokens").selectAll().orderBy("name").execute();
}

export async function deleteToken({ connection }: Store, name: string): Promise<boolean> {
  return (
    (await connection.sql
      .deleteFrom("tokens")
      .where("name", "=", name)
      .returning("name")
      .executeTakeFirst()) !== undefined
  );
}
