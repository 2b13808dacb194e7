import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { right } from "fp-ts/lib/Either.js";
import { sql } from "kysely";
import { fail, type Result } from "../schema/failure.ts";
import { packageFile } from "../system/package.ts";
import { type Connection, repeatOnConflict } from "./connection.ts";
import type { Sql } from "./tables.ts";

export interface Migration {
  readonly version: number;
  readonly name: string;
  readonly text: string;
}

/** The files `NNN-name.sql`, in order. */
export function loadMigrations(): Migration[] {
  const folder = packageFile("schema/sql/migrations");
  return readdirSync(folder)
    .sort()
    .flatMap((file) => {
      const [, version, name] = /^(\d+)-(.+)\.sql$/.exec(file) ?? [];
      return name ? { version: Number(version), name, text: readFileSync(join(folder, file), "utf8") } : [];
    });
}

/** A statement ends with a semicolon at the end of a line. */
export async function runStatements(on: Sql, text: string): Promise<void> {
  for (const statement of text.replace(/^\s*--.*$/gm, "").split(/;\s*$/m)) {
    if (statement.trim()) await sql.raw(statement).execute(on);
  }
}

/**
 * Safe when several controllers start at once: each migration's transaction inserts its row in
 * `schema_migrations`, and only one insert can succeed.
 */
export async function migrate(connection: Connection, migrations = loadMigrations()): Promise<Result<void>> {
  const create = sql`create table if not exists schema_migrations (version integer primary key, name text not null)`;
  await repeatOnConflict(() => create.execute(connection.sql), ["42P07", "42710"]);
  const applied = (await connection.sql.selectFrom("schema_migrations").select("version").execute()).map(
    ({ version }) => version,
  );
  const [newest, known] = [Math.max(0, ...applied), migrations.at(-1)?.version ?? 0];
  if (newest > known) {
    return fail(
      "cannot_start",
      `The database has schema version ${newest}, and this release knows only ${known}. Upgrade planner.`,
    );
  }
  for (const { version, name, text } of migrations) {
    if (applied.includes(version)) continue;
    await connection.write(async (transaction) => {
      const claim = transaction
        .insertInto("schema_migrations")
        .values({ version, name })
        .onConflict((conflict) => conflict.doNothing());
      if (await claim.returning("version").executeTakeFirst()) await runStatements(transaction, text);
    });
  }
  return right(undefined);
}
