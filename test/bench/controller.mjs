import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { sql } from "kysely";
import { insertBlueprint } from "../../dist/db/blueprints.js";
import { appendCollection } from "../../dist/db/collections.js";
import { foundFleet, openStore } from "../../dist/db/open-store.js";
import { appendPolicy } from "../../dist/db/policies.js";
import { readSnapshot } from "../../dist/db/snapshot.js";
import { claimsDelta } from "../../dist/planner/claims.js";
import { databaseFlags } from "./database.mjs";
import { fleetOf, parseOf, sledName, worldOf } from "./fleets.mjs";
import { figure, inSandbox, MAIN, median, medianMs, memoryOf, ok, serve, timed, until } from "./measure.mjs";

const SLEDS = 5000;

/** A real controller with its loops running, on 5,000 sleds that answer over HTTP. */
export function largeFleet(kind, shape) {
  return inSandbox(async (sandbox) => {
    const { port } = await sandbox.start([
      fileURLToPath(new URL("simulated-agents.mjs", import.meta.url)),
      String(SLEDS),
    ]);
    const { child, url, call } = await serve(sandbox, ...(await databaseFlags(kind, sandbox)));
    await call("PUT", "/v1/policy", {
      fleet: fleetOf(SLEDS, shape, (at) => `http://127.77.${at >> 7}.${(at & 127) + 1}:${port}`),
    });
    await until(async () => (await call("POST", "/v1/collections")).answered === SLEDS);

    let slowestHealthMs = 0;
    let planned = false;
    const planning = call("POST", "/v1/blueprints", {}).finally(() => {
      planned = true;
    });
    await until(async () => {
      slowestHealthMs = Math.max(
        slowestHealthMs,
        await timed(() => fetch(`${url}/v1/health`).then((it) => it.text())),
      );
      return planned;
    }, 20);
    await call("PUT", "/v1/target", { ref: (await planning).id });
    await until(async () => (await call("GET", "/v1/status")).converged, 2000);

    await call("PUT", `/v1/sleds/${sledName(7)}/policy`, { policy: "expunged", force: true });
    await call("POST", "/v1/collections");
    const createMs = await medianMs(7, () =>
      sandbox.run(process.execPath, [MAIN, "blueprint", "create", "--json"]),
    );
    const peakBytes = memoryOf(child.pid, "VmHWM");
    const blueprint = await call("GET", "/v1/blueprints/latest");
    child.kill("SIGKILL");
    const parseMs = await medianMs(5, parseOf(blueprint));
    return [
      figure("`blueprint create` after a sled is expunged", createMs, "ms", "parse", parseMs, 2),
      figure("slowest health check while planning from nothing", slowestHealthMs, "ms", "parse", parseMs),
      figure(
        "peak memory of the controller",
        peakBytes / 2 ** 20,
        "MiB",
        "1 GiB",
        1024,
        kind === "PostgreSQL" ? 1 : undefined,
      ),
    ];
  });
}

/** Bytes of the rows that each write adds. */
export function storage(shape) {
  return inSandbox(async (sandbox) => {
    const [, url] = await databaseFlags("PostgreSQL", sandbox);
    const store = ok(await openStore({ url }, () => {}));
    await foundFleet(store, "bench");
    let total = 0;
    const added = async (write) => {
      await write();
      const query = sql`select (select sum(octet_length(o::text)) from objects o) + (select sum(octet_length(b::text)) from blueprints b)
        + coalesce((select sum(octet_length(c::text)) from collections c), 0) as bytes`;
      const before = total;
      total = Number((await query.execute(store.connection.sql)).rows[0].bytes);
      return (total - before) / 1024;
    };
    const world = worldOf(fleetOf(SLEDS, shape));
    const { target } = await readSnapshot(store);
    const savePolicy = () => added(() => appendPolicy(store, world.policy, target.id, "bench"));
    const saveCollection = () => added(() => appendCollection(store, world.inventory));
    const saveStep = () => {
      const input = world.input();
      const claims = claimsDelta(world.target, input.claims);
      const { blueprint, report } = world.step();
      return added(() =>
        insertBlueprint(
          store,
          blueprint,
          { summary: {}, services: [] },
          { input, claims, seed: "bench" },
          report,
        ),
      );
    };
    await savePolicy();
    await saveCollection();
    const firstBlueprint = await saveStep();
    world.settle();
    const firstCollection = await saveCollection();

    world.sleds.get(sledName(7)).powerOff();
    ok(world.order({ kind: "set_sled", sled: sledName(7), policy: "expunged" }));
    await savePolicy();
    world.collect();
    const [collection, blueprint] = [await saveCollection(), await saveStep()];
    await store.connection.close();
    return [
      figure(
        "bytes for the blueprint after a sled is expunged",
        blueprint,
        "KiB",
        "the first",
        firstBlueprint,
        0.01,
      ),
      figure(
        "bytes for a collection with one sled changed",
        collection,
        "KiB",
        "the first",
        firstCollection,
        0.01,
      ),
    ];
  });
}

/** Two controllers, one young and one old, whose commands are timed in turn. */
export function longHistory(kind) {
  return inSandbox(async (sandbox) => {
    const controllers = [];
    for (const generations of [10, 10_000])
      controllers.push(await controllerAfter(generations, kind, sandbox));
    const rows = [];
    for (const command of ["history", "blueprint create"]) {
      const times = [[], []];
      for (let run = 0; run < 15; run++) {
        for (const [at, env] of controllers.entries()) {
          const args = [MAIN, ...command.split(" ")];
          times[at].push(
            await timed(() =>
              sandbox.run("sh", ["-c", 'exec "$@" 2>/dev/null', "sh", process.execPath, ...args], env),
            ),
          );
        }
      }
      const [young, old] = times.map(median);
      rows.push(figure(`\`${command}\` after 10,000 generations`, old, "ms", "after 10", young, 1.5));
    }
    return rows;
  });
}

/** Returns the environment in which commands find it. */
async function controllerAfter(generations, kind, sandbox) {
  const state = join(sandbox.dir, `after-${generations}`);
  const { call } = await serve(sandbox, "--state", state, ...(await databaseFlags(kind, sandbox)));
  await call("PATCH", "/v1/settings", { keep_history: 20_000 });
  const setPolicy = (word) =>
    call("PUT", "/v1/policy", {
      fleet: { services: { web: { replicas: 0, command: ["web", String(word)] } } },
    });
  for (let generation = 1; generation < generations; generation++) {
    await setPolicy(generation);
    await call("PUT", "/v1/target", { ref: (await call("POST", "/v1/blueprints", {})).id });
  }
  await setPolicy("next");
  return { PLANNER_STATE: state };
}
