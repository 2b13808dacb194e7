import { createHash, randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import { pipeline, type Readable } from "node:stream";
import { createGunzip, createGzip } from "node:zlib";
import { right } from "fp-ts/lib/Either.js";
import { sql } from "kysely";
import { codeOf, messageOf } from "../base/errors.ts";
import { fail, type Result } from "../schema/failure.ts";
import { headsIn, takeTurn } from "./heads.ts";
import { loadMigrations } from "./migrate.ts";
import type { Store } from "./store.ts";
import type { Sql, Tables } from "./tables.ts";

// A backup is gzipped lines of JSON: a header, then rows by table, then a checksum of all the lines
// before it. It holds no SQL, so it moves between the embedded database and PostgreSQL.

const KIND = "sled-planner backup";
const FORMAT = 1;

/** Each table's key and how many rows go on a line, in an order that satisfies every reference. */
const TABLES: Readonly<
  Record<Exclude<keyof Tables, "schema_migrations">, readonly [key: string, rows: number]>
> = {
  fleet: ["id", 1],
  objects: ["digest", 100],
  policies: ["version", 1000],
  collections: ["id", 1000],
  blueprints: ["id", 1000],
  targets: ["generation", 1000],
  issued_configs: ["digest", 1000],
  claims: ["kind, key", 1000],
  decommissioned: ["id", 1000],
  push_errors: ["sled", 1000],
  tokens: ["name", 1000],
  uploads: ["id", 1000],
  upload_chunks: ["upload_id, position", 4],
  artifacts: ["name, version", 1000],
};

type Row = Record<string, unknown>;

/** The one column that holds bytes travels as base64. */
function withContent(rows: readonly Row[], convert: (content: never) => unknown): Row[] {
  return rows.map((row) => ("content" in row ? { ...row, content: convert(row.content as never) } : row));
}

const schemaVersion = (): number => loadMigrations().at(-1)?.version ?? 0;

/**
 * If the client hangs up, the transaction ends. If the backup fails half-way, the stream lacks its
 * checksum, so a restore refuses it.
 */
export function streamBackup({ connection }: Store): Readable {
  const output = createGzip({ level: 3 });
  const hash = createHash("sha256");
  const put = (value: object): Promise<void> =>
    new Promise((resolve, reject) => {
      const line = `${JSON.stringify(value)}\n`;
      hash.update(line);
      const abandon = (): void => reject(new Error("the backup's reader went away"));
      output.once("close", abandon).write(line, (error) => {
        output.off("close", abandon);
        return error ? reject(error) : resolve();
      });
    });
  connection
    .read(async (transaction) => {
      await put({
        kind: KIND,
        format: FORMAT,
        schema_version: schemaVersion(),
        time: new Date().toISOString(),
      });
      for (const [table, [key, limit]] of Object.entries(TABLES)) {
        for await (const rows of pagesOf(transaction, table, key, limit))
          await put({ table, rows: withContent(rows, (bytes) => Buffer.from(bytes).toString("base64")) });
      }
      output.end(`${JSON.stringify({ sha256: hash.digest("hex") })}\n`);
    })
    .catch((error) => output.destroy(error));
  return output;
}

async function* pagesOf(transaction: Sql, table: string, key: string, limit: number): AsyncGenerator<Row[]> {
  for (let last: Row | undefined; ; ) {
    const after = last
      ? sql`where (${sql.raw(key)}) > (${sql.join(key.split(", ").map((column) => last?.[column]))})`
      : sql``;
    const { rows } =
      await sql<Row>`select * from ${sql.table(table)} ${after} order by ${sql.raw(key)} limit ${limit}`.execute(
        transaction,
      );
    if (rows.length > 0) yield rows;
    if (rows.length < limit) return;
    last = rows.at(-1);
  }
}

class Unusable extends Error {}

/** All or nothing, and only into a database that has no policy: a restore never overwrites a fleet. */
export async function restoreBackup(
  { connection }: Store,
  input: Readable,
  fingerprint: string,
): Promise<Result<void>> {
  try {
    return await connection.sql.transaction().execute(async (transaction) => {
      await takeTurn(transaction);
      if ((await headsIn(transaction)).policy_version > 0) {
        return fail(
          "already_exists",
          "This database already has a fleet. Restore into a new --state folder or an empty --database.",
        );
      }
      for (const table of Object.keys(TABLES).reverse())
        await sql`delete from ${sql.table(table)}`.execute(transaction);
      for await (const { table, rows } of readBackup(input)) {
        if (table === "fleet" && rows[0]?.secret_fingerprint !== fingerprint) {
          throw new Unusable(
            "It was made with another fleet secret. Set PLANNER_FLEET_SECRET to that one, and restore into a new database",
          );
        }
        await transaction
          .insertInto(table)
          .values(withContent(rows, (text) => Buffer.from(text, "base64")) as never)
          .execute();
      }
      await transaction.updateTable("fleet").set({ claims_stamp: randomUUID() }).execute();
      await headsIn(transaction);
      return right(undefined);
    });
  } catch (error) {
    if (error instanceof Unusable)
      return fail("invalid_backup", `The backup was not restored. ${error.message}.`);
    const isDamage = error instanceof SyntaxError || /^(Z_|22|23|42)/.test(codeOf(error) ?? "");
    if (isDamage)
      return fail(
        "invalid_backup",
        `The backup was not restored. It is damaged, or not a backup: ${messageOf(error)}.`,
      );
    throw error;
  } finally {
    input.destroy();
  }
}

async function* readBackup(input: Readable): AsyncGenerator<{ table: keyof typeof TABLES; rows: Row[] }> {
  const hash = createHash("sha256");
  let isFirst = true;
  for await (const line of unzippedLines(input)) {
    const entry = JSON.parse(line) ?? {};
    if (isFirst && entry.kind !== KIND) throw new Unusable("The file is not a backup");
    if (isFirst && (entry.format > FORMAT || entry.schema_version > schemaVersion()))
      throw new Unusable("It is from a newer release. Upgrade planner");
    if (entry.sha256 !== undefined) {
      if (entry.sha256 !== hash.digest("hex")) break;
      return;
    }
    hash.update(`${line}\n`);
    if (!isFirst && !(Object.hasOwn(TABLES, entry.table) && Array.isArray(entry.rows))) break;
    if (!isFirst) yield entry;
    isFirst = false;
  }
  throw new Unusable("It is damaged or cut short");
}

async function* unzippedLines(input: Readable): AsyncGenerator<string> {
  const lines = createInterface({
    input: pipeline(input, createGunzip(), () => {}),
    crlfDelay: Number.POSITIVE_INFINITY,
  });
  try {
    yield* lines;
  } finally {
    // An open reader would go on reading, and damage further down the file would then be an uncaught error
    // that ends the process.
    lines.close();
  }
}
