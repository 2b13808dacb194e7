import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { ADMIN_TOKEN } from "../support/constants.ts";
import { idleService, Lab } from "../support/lab.ts";
import { ownSubnet } from "../support/ports.ts";
import { createDatabase, hasPostgres, Postgres, query } from "../support/postgres.ts";
import { need } from "../support/programs.ts";
import { leadersOf, until } from "../support/waiting.ts";

const ROUNDS = Number(process.env.CHAOS_ROUNDS ?? 5);
const FAULTS = ["kill_controller", "freeze_controller", "restart_database", "kill_agent", "crash_database"];

test("three controllers keep one history and converge, while they, the agents and the database fail", {
  tags: ["long"],
  timeout: 240_000 + ROUNDS * 30_000,
}, async (context) => {
  need(context, hasPostgres(), "PostgreSQL");
  const postgres = await Postgres.start();
  onTestFinished(() => postgres.remove());
  const lab = new Lab({ database: await createDatabase(postgres.port) });
  const controllers = await Promise.all(
    [1, 2, 3].map(async (at) => lab.serve({ env: { PLANNER_STATE: lab.path(`controller-${at}`) } })),
  );
  const agents = await Promise.all([..."abcde"].map((name) => lab.startAgent(name)));
  Object.assign(lab.env, {
    PLANNER_SERVER: controllers.map(({ url }) => url).join(),
    PLANNER_TOKEN: ADMIN_TOKEN,
  });
  await lab.ok("auto on");

  const subnet = ownSubnet();
  const acknowledged = { policies: [], tokens: [] };
  const setPolicy = async (version, replicas) => {
    const web = idleService(replicas, {
      pool: "public",
      env: { version },
      update: { min_healthy: "0s", surge: 3 },
    });
    const { status, stdout } = await lab.run(
      `policy set ${lab.fleet({ web }, { pools: { public: [`${subnet}.0/27`] } })} --json`,
    );
    if (status === 0) acknowledged.policies.push(JSON.parse(stdout).version);
    return status === 0;
  };

  const generations = new Map();
  const fallen = [];
  let isOver = false;
  const watching = (async () => {
    for (; !isOver; await sleep(100)) {
      for (const agent of agents) {
        const generation = (await agent.get("/v1/ledger").catch(() => undefined))?.stored?.generation;
        if (generation < generations.get(agent)) fallen.push(agent.url);
        if (generation) generations.set(agent, generation);
      }
    }
  })();

  const choices = fc.sample(
    fc.record({ at: fc.nat(14), replicas: fc.integer({ min: 2, max: 9 }), afterMs: fc.nat(400) }),
    { seed: Number(process.env.SEED ?? 1), numRuns: ROUNDS },
  );
  for (const [round, { at, replicas, afterMs }] of choices.entries()) {
    const [controller, agent] = [controllers[round < FAULTS.length ? 0 : at % 3], agents[at % 5]];
    const faults = {
      kill_controller: () => controller.stop("SIGKILL").then(() => () => controller.start()),
      freeze_controller: () => controller.child.kill("SIGSTOP") && (() => controller.child.kill("SIGCONT")),
      kill_agent: () => agent.stop("SIGKILL").then(() => () => agent.start()),
      restart_database: () => postgres.control("restart"),
      crash_database: () => postgres.control("restart", "immediate"),
    };
    const editing = setPolicy(`${round} before`, replicas);
    await sleep(afterMs);
    const mend = await faults[FAULTS[round % FAULTS.length]]();
    await editing;
    // Whatever is down, another controller takes the write.
    await until(() => setPolicy(`${round} during`, replicas + 1));
    if ((await lab.run(`token create round-${round}`)).status === 0)
      acknowledged.tokens.push(`round-${round}`);
    await mend?.();
  }
  await until(() => setPolicy("last", 6));
  await until(async () => (await lab.json("status")).converged, 120_000);
  isOver = true;
  await watching;

  const history = await query(
    lab.database,
    "select t.generation, b.id, b.parent_id from targets t join blueprints b on b.id = t.blueprint_id order by 1",
  );
  expect(history.map(({ generation, parent_id }) => [generation, parent_id])).toEqual(
    history.map((_, at) => [at + 1, history[at - 1]?.id ?? null]),
  );
  expect([history.length > ROUNDS, fallen]).toEqual([true, []]);
  // Had an acknowledged version been lost, a later write would have been given its number.
  expect(acknowledged.policies).toEqual([...new Set(acknowledged.policies)].sort((a, b) => a - b));
  expect((await lab.json("policy show")).version).toBe(acknowledged.policies.at(-1));
  expect((await lab.json("token list")).map(({ name }) => name)).toEqual(
    expect.arrayContaining(acknowledged.tokens),
  );

  const zones = await lab.zones();
  const everySeen = await Promise.all(
    agents.map(async (it) => (await it.get("/v1/inventory")).zones.map(({ id }) => id)),
  );
  expect(
    leadersOf(everySeen.flat())
      .map(({ zone }) => zone)
      .sort(),
  ).toEqual(zones.map(({ id }) => id).sort());
  expect((await lab.json("zone claims")).map(({ key }) => key).sort()).toEqual(
    zones.map(({ address }) => address).sort(),
  );
  expect([zones.length, controllers.map(({ child }) => child.exitCode)]).toEqual([6, [null, null, null]]);
  expect(
    controllers.flatMap(({ log }) => log.split("\n").filter((line) => line.includes('"level":"error"'))),
  ).toEqual([]);
  console.log(
    `chaos: ${ROUNDS} faults, ${acknowledged.policies.length} acknowledged policies, ${history.length} generations`,
  );
});
