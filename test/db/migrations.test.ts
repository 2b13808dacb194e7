import { readFileSync } from "node:fs";
import { sql } from "kysely";
import { expect, onTestFinished, test } from "vitest";
import { loadMigrations, migrate, runStatements } from "../../db/migrate.ts";
import { foundFleet, openStore } from "../../db/open-store.ts";
import { connectPostgres } from "../../db/postgres.ts";

import { ROOT } from "../support/constants.ts";
import { chooseDatabase, DATABASES, openController } from "../support/in-process.ts";
import { postgresUrl } from "../support/lab.ts";
import { ok } from "../support/values.ts";

const steps = loadMigrations();

async function emptyDatabase(context) {
  const connection = connectPostgres(await postgresUrl(context), () => {});
  onTestFinished(() => connection.close());
  return connection;
}

async function shapeOf(connection) {
  const queries = [
    "select table_name, column_name, data_type, is_nullable, column_default from information_schema.columns where table_schema = 'public' order by 1, 2",
    "select conname, pg_get_constraintdef(oid) from pg_constraint where connamespace = 'public'::regnamespace order by 1",
    "select indexdef from pg_indexes where schemaname = 'public' order by 1",
  ];
  return Promise.all(queries.map(async (query) => (await sql.raw(query).execute(connection.sql)).rows));
}

test("migrating from nothing gives the full schema, which names its version", async (context) => {
  const [migrated, direct] = [await emptyDatabase(context), await emptyDatabase(context)];
  const full = readFileSync(`${ROOT}schema/sql/schema.sql`, "utf8");
  ok(await migrate(migrated));
  await runStatements(direct.sql, full);
  expect(await shapeOf(migrated)).toEqual(await shapeOf(direct));
  expect(steps.map(({ version }) => version)).toEqual(steps.map((_, at) => at + 1));
  expect(full).toContain(`at version ${steps.length}.`);
});

test.for(DATABASES)(
  "on %s, any step can run twice, and a newer database is refused",
  async (kind, context) => {
    const { connection } = (await openController(await chooseDatabase(kind, context))).store;
    const before = await shapeOf(connection);
    for (const { text } of steps) await runStatements(connection.sql, text);
    expect(await shapeOf(connection)).toEqual(before);
    expect((await migrate(connection, steps.slice(0, -1))).left.message).toContain("Upgrade planner");
  },
);

test("rows survive every step, and a step that fails leaves nothing of itself", async (context) => {
  const connection = await emptyDatabase(context);
  ok(await migrate(connection, steps.slice(0, 1)));
  await runStatements(
    connection.sql,
    `
    insert into fleet (id, secret_fingerprint, claims_stamp) values (1, 'fingerprint', 'stamp');
    insert into objects values ('root', '{}');
    insert into blueprints values ('first', 1, null, 1, 0, 'time', 'planner', '', 'root', '{}');
    insert into targets values (1, 'first', 'time', 'planner', '');
  `,
  );
  const rows = () =>
    Promise.all(
      ["fleet", "objects", "blueprints", "targets"].map((table) =>
        connection.sql.selectFrom(table).selectAll().execute(),
      ),
    );
  const before = await rows();
  const later = {
    version: steps.length + 1,
    name: "later",
    text: "alter table targets add column if not exists note text;",
  };
  await expect(
    migrate(connection, [...steps, { ...later, text: `delete from targets;\n${later.text}\nnonsense;` }]),
  ).rejects.toThrow();
  ok(await migrate(connection, [...steps, later]));
  expect(await rows()).toMatchObject(before);
  expect((await rows())[3]).toMatchObject([{ generation: 1, note: null }]);
});

test("several controllers can start at once on an empty database", async (context) => {
  const url = await postgresUrl(context);
  const stores = (await Promise.all([1, 2, 3, 4].map(() => openStore({ url }, () => {})))).map(ok);
  const fingerprints = await Promise.all(stores.map((store, at) => foundFleet(store, `secret ${at}`)));
  expect([
    new Set(fingerprints).size,
    (await stores[0].connection.sql.selectFrom("targets").selectAll().execute()).length,
  ]).toEqual([1, 1]);
  await Promise.all(stores.map(({ connection }) => connection.close()));
});
