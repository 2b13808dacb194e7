import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { stopZones } from "../../agent/stop-zones.ts";
import { decommissionedAmong } from "../../db/executions.ts";
import { readSnapshot } from "../../db/snapshot.ts";
import { execute } from "../../executor/execute.ts";
import { fail } from "../../schema/failure.ts";
import { chooseDatabase, DATABASES, openAgent, openController } from "../support/in-process.ts";
import { idleService, Lab } from "../support/lab.ts";
import { ownSubnet } from "../support/ports.ts";
import { allZones, fleetOf } from "../support/values.ts";
import { until } from "../support/waiting.ts";

async function open(kind, context, names) {
  const controller = await openController(await chooseDatabase(kind, context));
  const lab = new Lab();
  const agents = Object.fromEntries(
    await Promise.all(names.map(async (name) => [name, await openAgent(lab, name)])),
  );
  const sleds = Object.fromEntries(names.map((name) => [name, { agent: agents[name].url }]));
  const subnet = ownSubnet();
  const setReplicas = (replicas) =>
    controller.setFleet(
      fleetOf({
        sleds,
        pools: { public: [`${subnet}.1-${subnet}.2`] },
        services: { web: idleService(replicas, { pool: "public" }) },
      }),
    );
  const converge = () =>
    until(async () => (await controller.call("POST /v1/rounds")).planned.state === "converged");
  /** An executor that read this snapshot, perhaps long ago, goes on. */
  const resume = (snapshot, options) =>
    execute({
      ...controller.context,
      snapshot,
      foreign: new Set(),
      isInventoryFresh: true,
      patienceMs: 1000,
      ...options,
    });
  return { ...controller, agents, setReplicas, converge, resume };
}

test.for(DATABASES)("on %s, an executor held at an old target moves nothing back", async (kind, context) => {
  const { store, call, step, agents, setReplicas, converge, resume } = await open(kind, context, ["a"]);
  await setReplicas(1);
  await converge();
  await setReplicas(2);
  await step();
  const beforeClaims = await readSnapshot(store);
  await call("POST /v1/executions");
  const beforePush = { ...beforeClaims, claims: (await readSnapshot(store)).claims };

  await setReplicas(0);
  await converge();
  await agents.a.stop().then(agents.a.start);
  const config = await agents.a.get("/v1/config");
  expect(await resume(beforeClaims)).toMatchObject({ superseded: true, claims_recorded: 0, sleds: [] });
  expect(await resume(beforePush)).toMatchObject({
    superseded: true,
    sleds: [{ sled: "a", outcome: "superseded" }],
  });
  expect([await agents.a.get("/v1/config"), (await call("GET /v1/claims")).items]).toEqual([config, []]);
  expect(await (await fetch(`${agents.a.url}/v1/health`)).json()).toEqual({ status: "ok" });
});

test("an old executor's write is refused even when the claims have not moved", async (context) => {
  const { store, call, step, setReplicas, resume } = await open("PostgreSQL", context, ["a"]);
  await setReplicas(1);
  await step();
  const snapshot = await readSnapshot(store);
  await setReplicas(0);
  await step();
  await resume(snapshot);
  expect((await call("GET /v1/claims")).items).toEqual([]);
});

test("an old executor does not fill an empty ledger, which has no generation to refuse it with", async (context) => {
  const { store, call, step, agents, setReplicas, converge, resume } = await open("PostgreSQL", context, [
    "a",
  ]);
  await setReplicas(1);
  await converge();
  const old = await readSnapshot(store);
  await setReplicas(0);
  await converge();
  await agents.a.stop();
  rmSync(`${agents.a.dir}/ledger.json`);
  await agents.a.start();

  expect(await resume(old, { isInventoryFresh: false })).toMatchObject({
    sleds: [{ outcome: "superseded" }],
  });
  expect(await agents.a.get("/v1/ledger")).toEqual({ stored: null });
  await step();
  expect(await call("POST /v1/executions")).toMatchObject({ sleds: [{ outcome: "pushed" }] });
});

test("an old executor records no sled as decommissioned", async (context) => {
  const { store, call, step, agents, setReplicas, converge, resume } = await open("PostgreSQL", context, [
    "a",
    "b",
  ]);
  await setReplicas(0);
  await converge();
  await agents.b.stop();
  await call("PUT /v1/sleds/{name}/policy", { params: { name: "b" }, body: { policy: "expunged" } });
  while ((await step()).changed);
  const old = await readSnapshot(store);
  const { id, state } = old.target.sleds.b;
  expect(state).toBe("decommissioned");
  await setReplicas(1);
  await step();

  expect(await resume(old)).toMatchObject({ superseded: true, decommissioned: 0 });
  expect(await decommissionedAmong(store, [id])).toEqual([]);
  await call("POST /v1/executions");
  expect(await decommissionedAmong(store, [id])).toEqual([id]);
});

test("a config that meets a full queue is sent again within the same execution", async (context) => {
  const { context: base, call, step, agents, setReplicas } = await open("PostgreSQL", context, ["a"]);
  await setReplicas(1);
  await step();
  let refusals = 2;
  const real = base.agents.call.bind(base.agents);
  base.agents.call = async (...args) =>
    args[2] === "PUT /v1/config" && refusals-- > 0 ? fail("queue_full", "Busy.") : real(...args);

  expect(await call("POST /v1/executions")).toMatchObject({ sleds: [{ sled: "a", outcome: "pushed" }] });
  expect([refusals, (await agents.a.get("/v1/config")).zones.length]).toEqual([-1, 1]);
});

test("a controller stopped after any durable write of an expunge ends where an unbroken one does", {
  tags: ["long"],
}, async (context) => {
  const run = async (stopAfter) => {
    const { store, call, agents, setReplicas, converge } = await open("PostgreSQL", context, ["a", "b"]);
    await setReplicas(2);
    await converge();
    await agents.b.stop();
    await stopZones(agents.b.dir);
    const write = store.connection.write.bind(store.connection);
    let writes = 0;
    store.connection.write = async (work) => {
      const result = await write(work);
      if (++writes === stopAfter) throw new Error("stopped");
      return result;
    };
    const expunge = async () => {
      await call("PUT /v1/sleds/{name}/policy", { params: { name: "b" }, body: { policy: "expunged" } });
      while ((await call("POST /v1/rounds")).planned.changed);
    };
    const wasStopped = await expunge().then(
      () => false,
      ({ message }) => message === "stopped",
    );
    // Nothing in memory survives the stop.
    Object.assign(store, new store.constructor(store.connection));
    store.connection.write = write;
    await expunge();
    await converge();
    const { target, claims } = await readSnapshot(store);
    const zones = allZones(target).map(({ id, sled, address, disposition }) => [
      sled,
      address.at(-1),
      disposition,
      claims.some((claim) => claim.zone_id === id && claim.key === address),
    ]);
    const sleds = (await call("GET /v1/sleds")).items.map(({ name, state, generation }) => [
      name,
      state,
      generation,
    ]);
    await agents.a.stop();
    return {
      wasStopped,
      writes,
      end: { generation: target.generation, zones, sleds, claims: claims.length },
    };
  };
  const unbroken = await run(0);
  expect(unbroken.end).toMatchObject({
    zones: [
      ["a", "1", "in_service", true],
      ["a", "2", "in_service", true],
    ],
    sleds: [
      ["a", "active", 2],
      ["b", "decommissioned", 0],
    ],
  });
  expect(unbroken.writes).toBeGreaterThan(10);
  for (let stopAfter = 1; stopAfter <= unbroken.writes; stopAfter++) {
    expect(await run(stopAfter), `after write ${stopAfter}`).toMatchObject({
      wasStopped: true,
      end: unbroken.end,
    });
  }
});

test("a round in which nothing changed sends no config and fetches no inventory", async (context) => {
  const { context: base, call, setReplicas, converge } = await open("PostgreSQL", context, ["a", "b"]);
  await setReplicas(2);
  await converge();
  const calls = [];
  const real = base.agents.call.bind(base.agents);
  base.agents.call = async (...args) => {
    const answer = await real(...args);
    calls.push(`${args[2]} ${answer.right.status}`);
    return answer;
  };
  await call("POST /v1/rounds");
  expect(calls).toEqual(["GET /v1/inventory 304", "GET /v1/inventory 304"]);
});
