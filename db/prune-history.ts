import { sql } from "kysely";
import type { ConfigStamp } from "../schema/blueprint.ts";
import { among, batchesOf, Pruned } from "./connection.ts";
import { headsIn } from "./heads.ts";
import type { Root } from "./object-tree.ts";
import type { Store } from "./store.ts";
import type { Sql } from "./tables.ts";

/** Blueprints that never became the target. */
export const KEPT_CANDIDATES = 20;
export const KEPT_COLLECTIONS = 20;

/**
 * Drops what is past its bound, and then every object that nothing refers to. `held` are the configs
 * that sleds were last seen with. Returns how many rows went.
 */
export async function pruneHistory(store: Store, held: readonly ConfigStamp[]): Promise<number> {
  const rows = await store.connection.write((transaction) => pruneRows(transaction, held));
  const objects = rows.roots > 0 ? await sweepObjects(store) : 0;
  if (store.connection.needsVacuum && rows.all + objects > 0) {
    await sql`vacuum`.execute(store.connection.sql);
    await sql`checkpoint`.execute(store.connection.sql);
  }
  return rows.all + objects;
}

/** Whether enough history has built up to be worth pruning. It is cheap, since every short command asks. */
export async function isWorthPruning({ connection }: Store): Promise<boolean> {
  const { rows } = await sql<{ is_worth: boolean }>`
    select (select count(*) from collections) > ${KEPT_COLLECTIONS * 5}
      or (select count(*) from targets) > (select keep_history + 1 + keep_history / 10 from fleet)
      or (select count(*) from blueprints) - (select count(*) from targets) > ${KEPT_CANDIDATES * 2} as is_worth
  `.execute(connection.sql);
  return rows[0]?.is_worth === true;
}

async function pruneRows(
  transaction: Sql,
  held: readonly ConfigStamp[],
): Promise<{ all: number; roots: number }> {
  const heads = await headsIn(transaction);
  // One more than was asked for, so that the oldest has a parent to be diffed and replayed against.
  const oldest = heads.target_generation - heads.keep_history;
  await transaction.deleteFrom("targets").where("generation", "<", oldest).execute();
  const neverTarget = transaction
    .selectFrom("blueprints as b")
    .select("b.id")
    .where(({ not, exists, selectFrom }) =>
      not(exists(selectFrom("targets").select("generation").whereRef("blueprint_id", "=", "b.id"))),
    );
  const spared = neverTarget
    .where("b.generation", ">", oldest)
    .orderBy("b.sequence", "desc")
    .limit(KEPT_CANDIDATES);
  const blueprints = await transaction
    .deleteFrom("blueprints")
    .where("id", "in", neverTarget)
    .where("id", "not in", spared)
    .returning("root")
    .execute();
  const collections = await transaction
    .deleteFrom("collections")
    .where("id", "<=", heads.collection_id - KEPT_COLLECTIONS)
    .returning("root")
    .execute();
  const followed = transaction
    .selectFrom("blueprints")
    .select(({ fn }) => fn.min("policy_version").as("version"));
  const policies = await transaction
    .deleteFrom("policies")
    .where("version", "<", followed)
    .returning("root")
    .execute();
  // A sled's generation never falls, so the record of a config older than the one that it holds is not needed
  // again.
  await sql`
    delete from issued_configs i
    using unnest(${held.map(({ sled_id }) => sled_id)}::text[], ${held.map(({ generation }) => generation)}::integer[]) as h (sled_id, generation)
    where i.sled_id = h.sled_id and i.generation < h.generation and i.target_generation < ${oldest}
  `.execute(transaction);
  const gone = [...blueprints, ...collections, ...policies];
  return { all: gone.length, roots: gone.filter(({ root }) => root !== heads.collection_root).length };
}

/**
 * Marks the live objects outside any transaction, and then, inside the deleting one, those added since.
 * A writer that reuses a stored object has read its row, so it conflicts with the delete and one retries.
 */
async function sweepObjects({ connection }: Store): Promise<number> {
  const marked = new Set<string>();
  await mark(connection.sql, marked);
  return connection.write(async (transaction) => {
    const live = new Set(marked);
    await mark(transaction, live);
    const all = await transaction.selectFrom("objects").select("digest").execute();
    const dead = all.map(({ digest }) => digest).filter((digest) => !live.has(digest));
    for (const batch of batchesOf(dead))
      await transaction.deleteFrom("objects").where(among("digest", batch)).execute();
    return dead.length;
  });
}

async function mark(on: Sql, live: Set<string>): Promise<void> {
  const { rows } = await sql<{ root: string }>`
    select root from policies union select root from collections union select root from blueprints
    union select input_root from blueprints where input_root is not null
    union select report_root from blueprints where report_root is not null
  `.execute(on);
  const isNew = (digest: string): boolean => live.size < live.add(digest).size;
  /**
   * Throws if another controller has swept an object meanwhile: it may be stored again, and what it refers
   * to would then go unmarked.
   */
  async function* bodiesOf<T>(digests: string[]): AsyncGenerator<T> {
    for (const batch of batchesOf(digests, 500)) {
      const found = await on.selectFrom("objects").selectAll().where(among("digest", batch)).execute();
      if (found.length < batch.length) throw new Pruned("another controller is pruning the history");
      for (const { body } of found) yield JSON.parse(body);
    }
  }
  const withLeaves = new Set<string>();
  for (let roots = rows.map(({ root }) => root).filter(isNew); roots.length > 0; ) {
    const linked: string[] = [];
    for await (const { split, links } of bodiesOf<Root>(roots)) {
      linked.push(...Object.values(links).filter(isNew));
      for (const { leaves, buckets } of Object.values(split)) {
        for (const digest of buckets) if (isNew(digest) && leaves) withLeaves.add(digest);
      }
    }
    roots = linked;
  }
  for await (const bucket of bodiesOf<Record<string, string>>([...withLeaves])) {
    for (const digest of Object.values(bucket)) live.add(digest);
  }
}
