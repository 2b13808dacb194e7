import { sql } from "kysely";
import { describe, expect, test } from "vitest";
import { findBlueprint, loadBlueprint } from "../../db/blueprints.ts";
import { Connection, Pruned } from "../../db/connection.ts";
import { KEPT_CANDIDATES, KEPT_COLLECTIONS, pruneHistory } from "../../db/prune-history.ts";
import { Store } from "../../db/store.ts";
import { chooseDatabase, DATABASES, openAgent, openController } from "../support/in-process.ts";
import { idleService, Lab } from "../support/lab.ts";
import { asJson, fleetOf, ok } from "../support/values.ts";

describe.each(DATABASES)("on %s", (kind) => {
  const open = async (context) => {
    const controller = await openController(await chooseDatabase(kind, context));
    const agent = await openAgent(new Lab(), "a");
    const setVersion = (version) =>
      controller.setFleet(
        fleetOf({
          sleds: { a: { agent: agent.url } },
          services: { web: idleService(1, { env: { version } }) },
        }),
      );
    const count = async (table) =>
      (await sql`select count(*) as count from ${sql.table(table)}`.execute(controller.store.connection.sql))
        .rows[0].count;
    return { ...controller, setVersion, count };
  };

  test("of siblings set at once exactly one wins, and the rest can still be shown and diffed", async (context) => {
    const { call, attempt, setVersion } = await open(context);
    for (const generation of [2, 3]) {
      await setVersion(generation);
      await call("POST /v1/collections");
      const siblings = await Promise.all([1, 2, 3, 4].map(() => call("POST /v1/blueprints")));
      const results = await Promise.all(
        siblings.map(({ id }) => attempt("PUT /v1/target", { body: { ref: id } })),
      );
      expect(results.map(({ left }) => left?.code).sort()).toEqual([
        "stale_blueprint",
        "stale_blueprint",
        "stale_blueprint",
        undefined,
      ]);
      const loser = siblings[results.findIndex(({ left }) => left)];
      expect(
        await call("GET /v1/blueprints/{ref}/summary", { params: { ref: loser.id.slice(0, 13) } }),
      ).toMatchObject({ generation, standing: "stale" });
      expect((await call("GET /v1/diff", { query: { from: "target", to: loser.id } })).changed).toBe(true);
    }
    await setVersion(4);
    const { id } = await call("POST /v1/blueprints");
    await setVersion(5);
    expect((await attempt("PUT /v1/target", { body: { ref: id } })).left).toMatchObject({
      code: "stale_blueprint",
      message: expect.stringContaining("policy"),
    });
  });

  test("a blueprint that fails the check cannot become the target", async (context) => {
    const { call, attempt, setVersion, store } = await open(context);
    await setVersion(1);
    await call("POST /v1/collections");
    const { id } = await call("POST /v1/blueprints");
    // The loaded blueprint is the cached one, so spoiling it stands for a planner gone wrong.
    (await loadBlueprint(store, ok(await findBlueprint(store, id)))).sleds.a.generation = 9;
    expect((await attempt("PUT /v1/target", { body: { ref: id } })).left.code).toBe("check_failed");
  });

  test("history stays within its bounds, and all that is kept replays exactly", async (context) => {
    const { call, step, setVersion, store, count } = await open(context);
    await call("PATCH /v1/settings", { body: { keep_history: 5 } });
    const sizes = [];
    for (let version = 1; version <= 50; version++) {
      await setVersion(version);
      await call("POST /v1/blueprints");
      await step();
      if (version % 25 > 0) continue;
      await pruneHistory(store, []);
      sizes.push(await count("objects"));
    }
    expect([await count("targets"), await count("collections")]).toEqual([6, KEPT_COLLECTIONS]);
    expect(await count("blueprints")).toBeLessThanOrEqual(6 + KEPT_CANDIDATES);
    expect(sizes[1]).toBeLessThanOrEqual(sizes[0] + 2);

    // With nothing cached, so that all of it must come from the database.
    Object.assign(store, new Store(store.connection));
    const { items } = await call("GET /v1/history");
    for (const { id } of items.slice(0, 5))
      expect(await call("GET /v1/blueprints/{ref}/replay", { params: { ref: id } })).toMatchObject({
        identical: true,
      });
  });

  test("a blueprint that is pruned while it is being loaded comes whole or not at all", async (context) => {
    const { call, step, setVersion, store } = await open(context);
    await call("PATCH /v1/settings", { body: { keep_history: 1 } });
    const outcomes = [];
    for (let pruneAt = 1; !outcomes.includes("whole"); pruneAt++) {
      await setVersion(`doomed ${pruneAt}`);
      await call("PUT /v1/sleds/{name}/policy", { params: { name: "a" }, body: { policy: "cordoned" } });
      const row = ok(await findBlueprint(store, (await step()).id));
      const whole = asJson(await loadBlueprint(store, row));
      await call("PUT /v1/sleds/{name}/policy", { params: { name: "a" }, body: { policy: "active" } });
      for (const version of [1, 2]) await setVersion(version).then(step);

      let reads = 0;
      const connect = async () => {
        if (reads++ === pruneAt) await pruneHistory(store, []);
        return store.connection.pool.connect();
      };
      const reader = new Store(new Connection({ connect }));
      const loaded = await loadBlueprint(reader, row).catch((error) => error);
      if (!(loaded instanceof Pruned)) expect(loaded).toEqual(whole);
      outcomes.push(loaded instanceof Pruned ? "error" : "whole");
    }
    expect(outcomes).toEqual(["error", "error", "whole"]);
  });
});
