import type { CollectionView } from "../schema/api/views.ts";
import type { Collection } from "../schema/inventory.ts";
import { COLLECTION } from "./layouts.ts";
import type { Node } from "./object-tree.ts";
import type { Store } from "./store.ts";

/** The time is kept outside the tree, so a round in which nothing changed adds one small row. */
export function collectionTree({ documents }: Store, { format, sleds }: Collection): Promise<Node> {
  return documents.prepare({ format, sleds }, COLLECTION);
}

export async function collectionFrom(
  { documents }: Store,
  row: { root: string; time_ms: number; policy_version: number },
): Promise<Collection> {
  const { format, sleds } = await documents.load<Collection>(row.root);
  return { format, time_ms: row.time_ms, policy_version: row.policy_version, sleds };
}

/** Returns the new collection's id. */
export async function appendCollection(store: Store, collection: Collection): Promise<number> {
  const tree = await collectionTree(store, collection);
  return store.connection.write(async (transaction) => {
    await store.documents.save(transaction, tree);
    const last = await transaction
      .selectFrom("collections")
      .select("id")
      .orderBy("id", "desc")
      .limit(1)
      .executeTakeFirst();
    const { time_ms, policy_version } = collection;
    const id = (last?.id ?? 0) + 1;
    await transaction
      .insertInto("collections")
      .values({ id, root: tree.digest, time_ms, policy_version })
      .execute();
    return id;
  });
}

export async function findCollection(
  store: Store,
  id: number | "latest",
): Promise<CollectionView | undefined> {
  const all = store.connection.sql.selectFrom("collections").selectAll();
  const row = await (id === "latest"
    ? all.orderBy("id", "desc").limit(1)
    : all.where("id", "=", id)
  ).executeTakeFirst();
  return row && { id: row.id, ...(await collectionFrom(store, row)) };
}
