import { sql } from "kysely";
import { compareText } from "../base/records.ts";
import { finishInSlices } from "../system/finish-in-slices.ts";
import { among, batchesOf, Pruned } from "./connection.ts";
import { type Layout, leafOf, type Node, type Root, treeOf } from "./object-tree.ts";
import type { Sql } from "./tables.ts";

const RECENT_DOCUMENTS = 8;
const WRITE_BATCH_BYTES = 2 * 2 ** 20;

/**
 * Reads and writes documents by the digest of their root. Two documents share the very objects of
 * the parts that they have in common, which lets the planner and the diff skip them by identity.
 */
export class Documents {
  readonly #recent = new Map<string, { document: object; parts: unknown[] }>();
  readonly #parsed = new Map<string, WeakRef<object>>();
  readonly #forget = new FinalizationRegistry<string>((digest) => {
    if (!this.#parsed.get(digest)?.deref()) this.#parsed.delete(digest);
  });

  constructor(private readonly db: Sql) {}

  /** Works out a document's tree, and keeps the document at hand for when it is read back. */
  async prepare(document: object, layout: Layout): Promise<Node> {
    await finishInSlices(this.#digestLeaves(document, layout));
    const tree = treeOf(document, layout);
    this.#keep(tree.digest, { document, parts: [] });
    return tree;
  }

  /**
   * A stored object always has all its descendants stored too, so the walk does not descend into one that
   * is there already.
   */
  async save(transaction: Sql, ...trees: Node[]): Promise<void> {
    const seen = new Set<string>();
    for (let level = trees; level.length > 0; ) {
      const fresh = level.filter(({ digest }) => seen.size < seen.add(digest).size);
      const rows = await transaction
        .selectFrom("objects")
        .select("digest")
        .where(
          among(
            "digest",
            fresh.map(({ digest }) => digest),
          ),
        )
        .execute();
      const present = new Set(rows.map(({ digest }) => digest));
      const missing = fresh.filter(({ digest }) => !present.has(digest));
      await insert(transaction, missing);
      level = missing.flatMap(({ children }) => children);
    }
  }

  /**
   * Gives the whole document, or throws `Pruned` if part of it has gone. It needs no transaction, since
   * stored objects never change.
   */
  async load<T extends object>(rootDigest: string): Promise<T> {
    const known = this.#recent.get(rootDigest) ?? (await this.#assemble(rootDigest));
    this.#keep(rootDigest, known);
    return known.document as T;
  }

  async linksOf(rootDigest: string): Promise<Root["links"]> {
    return ((await this.#fetch([rootDigest])).get(rootDigest) as Root).links;
  }

  *#digestLeaves(document: object, layout: Layout): Generator<void, void> {
    for (const [field, kind] of Object.entries(layout)) {
      const values = kind === "leaves" ? Object.values<object>(document[field as keyof object]) : [];
      for (const value of values) {
        this.#remember(leafOf(value).digest, value);
        yield;
      }
    }
  }

  async #assemble(rootDigest: string): Promise<{ document: object; parts: unknown[] }> {
    const { plain, split } = (await this.#fetch([rootDigest])).get(rootDigest) as Root;
    const buckets = await this.#fetch(Object.values(split).flatMap((field) => field.buckets));
    const document = { ...plain };
    for (const [name, field] of Object.entries(split)) {
      const entries = field.buckets.flatMap((digest) => Object.entries(buckets.get(digest) as object));
      entries.sort(([a], [b]) => compareText(a, b));
      const leaves = field.leaves ? await this.#fetch(entries.map(([, digest]) => digest)) : undefined;
      for (const [digest, leaf] of leaves ?? []) leafOf(leaf, digest);
      document[name] = Object.fromEntries(
        leaves ? entries.map(([key, digest]) => [key, leaves.get(digest)]) : entries,
      );
    }
    return { document, parts: [...buckets.values()] };
  }

  async #fetch(digests: readonly string[]): Promise<Map<string, object>> {
    const found = new Map<string, object>();
    const missing = new Set<string>();
    for (const digest of digests) {
      const known = this.#parsed.get(digest)?.deref();
      if (known) found.set(digest, known);
      else missing.add(digest);
    }
    for (const batch of batchesOf([...missing], 500)) {
      const rows = await this.db.selectFrom("objects").selectAll().where(among("digest", batch)).execute();
      if (rows.length < batch.length) throw new Pruned();
      for (const { digest, body } of rows) found.set(digest, this.#remember(digest, JSON.parse(body)));
    }
    return found;
  }

  #remember(digest: string, value: object): object {
    const known = this.#parsed.get(digest)?.deref();
    if (known) return known;
    this.#parsed.set(digest, new WeakRef(value));
    this.#forget.register(value, digest);
    return value;
  }

  #keep(rootDigest: string, entry: { document: object; parts: unknown[] }): void {
    const known = this.#recent.get(rootDigest);
    this.#recent.delete(rootDigest);
    this.#recent.set(rootDigest, known ?? entry);
    for (const oldest of this.#recent.keys()) {
      if (this.#recent.size <= RECENT_DOCUMENTS) break;
      this.#recent.delete(oldest);
    }
  }
}

async function insert(transaction: Sql, nodes: readonly Node[]): Promise<void> {
  let rows: { digest: string; body: string }[] = [];
  let bytes = 0;
  for (const [index, node] of nodes.entries()) {
    const body = node.body();
    rows.push({ digest: node.digest, body });
    bytes += body.length;
    if (bytes < WRITE_BATCH_BYTES && rows.length < 2000 && index < nodes.length - 1) continue;
    const values = sql.join(rows.map((row) => sql`(${row.digest}, ${row.body})`));
    await sql`insert into objects (digest, body) values ${values} on conflict do nothing`.execute(
      transaction,
    );
    [rows, bytes] = [[], 0];
  }
}
