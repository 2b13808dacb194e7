import { randomUUID } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ConfigQueue } from "../../agent/config-queue.ts";
import { LIMITS } from "../../schema/limits.ts";
import { Lab } from "../support/lab.ts";
import { withKeysReversed } from "../support/values.ts";
import { isAlive, leadersOf, until } from "../support/waiting.ts";
import { configOf, put, reportOn, untilZone, zoneOf } from "./configs.ts";

const crashAt = (step) => ({
  CRASH_AT: step,
  NODE_OPTIONS: `--import ${new URL("crash-at.mjs", import.meta.url)}`,
});
const outcome = ({ status, body }) => [status, body.error_code];

test("the agent answers each generation by the rule", async () => {
  const agent = await new Lab().startAgent("a");
  const membership = (generation) => {
    const member = { id: 1, zone_id: zone.id, address: "127.0.0.1", port: 1, stage: "joining" };
    return {
      ...zone,
      membership: {
        cluster_id: zone.id,
        generation,
        next_member: 2,
        coordinator_id: zone.id,
        members: [member],
        departing: [],
      },
    };
  };
  const zone = zoneOf();
  expect(outcome(await agent.http("GET", "/v1/config"))).toEqual([404, "not_found"]);
  expect((await put(agent, configOf(5, [membership(3)]))).status).toBe(200);

  const stale = await put(agent, configOf(4, []));
  expect([...outcome(stale), stale.body.details]).toMatchObject([
    409,
    "stale_generation",
    { held_generation: 5, incoming_generation: 4 },
  ]);
  expect(outcome(await put(agent, configOf(5, [])))).toEqual([409, "generation_conflict"]);
  expect(outcome(await put(agent, configOf(6, [], { sled_name: "b" })))).toEqual([409, "wrong_sled"]);
  expect(outcome(await put(agent, configOf(6, [], { sled_id: randomUUID() })))).toEqual([409, "wrong_sled"]);
  expect(outcome(await put(agent, configOf(6, [membership(2)])))).toEqual([409, "stale_membership"]);
  expect(outcome(await put(agent, configOf(6, []), { "if-match": '"none"' }))).toEqual([412, "config_moved"]);
  expect(outcome(await put(agent, configOf(6, [zone, zone])))).toEqual([400, "invalid_request"]);
  expect(await agent.get("/v1/config")).toEqual(configOf(5, [membership(3)]));
  expect((await reportOn(agent, zone)).state).toBe("pending");
  expect((await put(agent, configOf(90, []))).status).toBe(200);
});

test("the same config in another order restarts nothing, before and after the agent restarts", async () => {
  const agent = await new Lab().startAgent("a");
  const zones = [zoneOf({ env: { A: "1", B: "2" } }), zoneOf(), zoneOf()];
  const pids = () =>
    Promise.all(
      zones.map(async (zone) => (await untilZone(agent, zone, ({ generation }) => generation === 1)).pid),
    );
  await put(agent, configOf(1, zones));
  const before = await pids();
  for (const signal of [undefined, "SIGTERM", "SIGKILL"]) {
    if (signal) await agent.stop(signal).then(() => agent.start());
    expect((await put(agent, withKeysReversed(configOf(1, zones.toReversed())))).status).toBe(200);
    expect(await pids()).toEqual(before);
  }
  expect(before.every(isAlive)).toBe(true);
});

test("whatever the order of pushes, the ledger, the report and the processes end at the highest accepted", async () => {
  const agent = await new Lab().startAgent("a");
  const everyZone = [];
  let base = 0;
  const abandon = (config, afterMs) =>
    new Promise((resolve) => {
      const headers = { authorization: `Bearer ${agent.token}`, "content-type": "application/json" };
      const call = request(`${agent.url}/v1/config`, { method: "PUT", headers, agent: false }).on(
        "error",
        () => {},
      );
      call.on("close", resolve).end(JSON.stringify(config), () => setTimeout(() => call.destroy(), afterMs));
    });
  const push = fc.record({
    step: fc.integer({ min: 1, max: 8 }),
    hangUpAfterMs: fc.option(fc.nat(3), { freq: 2 }),
  });

  const property = fc.asyncProperty(
    fc.array(push, { minLength: 2, maxLength: 12 }),
    fc.constantFrom("none", "none", "after", "during"),
    async (pushes, kill) => {
      base += 10;
      const zones = Array.from({ length: 10 }, () => zoneOf());
      everyZone.push(...zones.map(({ id }) => id));
      const configAt = (step) => configOf(base + step, zones.slice(step, step + 2));
      expect((await put(agent, configAt(0))).status).toBe(200);

      const sent = pushes.map(({ step, hangUpAfterMs }) =>
        hangUpAfterMs === null
          ? put(agent, configAt(step)).then(
              ({ status }) => ({ step, status }),
              () => undefined,
            )
          : abandon(configAt(step), hangUpAfterMs),
      );
      await (kill === "during" ? Promise.race(sent) : Promise.all(sent));
      if (kill !== "none") await agent.stop("SIGKILL");
      const answers = (await Promise.all(sent)).filter(Boolean);
      if (kill !== "none") await agent.start();

      // This refusal comes through the queue, and so after every abandoned push that reached it.
      const refusal = await put(agent, configOf(base - 1, []));
      expect(outcome(refusal)).toEqual([409, "stale_generation"]);
      const highest = refusal.body.details.held_generation - base;
      expect([0, ...pushes.map(({ step }) => step)]).toContain(highest);
      for (const { step, status } of answers)
        expect(status === 200 ? step <= highest : status === 409 && step < highest).toBe(true);
      expect(JSON.parse(readFileSync(agent.lab.path("a/ledger.json"))).config).toEqual(configAt(highest));
      const wanted = configAt(highest)
        .zones.map(({ id }) => id)
        .sort()
        .join();
      await until(async () => {
        const { zones: reported, reconciled_generation } = await agent.get("/v1/inventory");
        const running = leadersOf(everyZone).map(({ zone }) => zone);
        return (
          reconciled_generation === base + highest &&
          reported
            .map(({ id }) => id)
            .sort()
            .join() === wanted &&
          running.sort().join() === wanted
        );
      });
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 20, endOnFailure: true });
});

test("an agent killed at any step of writing its ledger keeps every generation that it acknowledged", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a", { env: crashAt("never") });
  writeFileSync(lab.path("steps.txt"), "");
  await put(agent, configOf(1, []));
  expect(readFileSync(lab.path("steps.txt"), "utf8")).toMatch(/write sync rename sync_folder$/);
  await agent.stop();

  for (const [step, survivor] of [
    ["write", 1],
    ["sync", 1],
    ["rename", 1],
    ["sync_folder", 2],
  ]) {
    // The disk has been seen by now, so the next write is the ledger's.
    await agent.start(crashAt(step));
    await expect(put(agent, configOf(2, []))).rejects.toThrow();
    await agent.ended;
    await agent.start();
    expect((await agent.get("/v1/config")).generation, step).toBe(survivor);
    await agent.stop();
  }
});

test("a damaged ledger stops the agent, and its zones are left alone", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const zone = zoneOf();
  await put(agent, configOf(7, [zone]));
  const { pid } = await untilZone(agent, zone);
  await agent.stop();
  const whole = readFileSync(lab.path("a/ledger.json"), "utf8");
  const spoiled = {
    "": "is damaged",
    [whole.slice(0, 100)]: "is damaged",
    [whole.replace('"generation":7', '"generation":3')]: "is damaged",
    [whole.replace('"format":1', '"format":2')]: "newer release",
  };
  for (const [content, message] of Object.entries(spoiled)) {
    writeFileSync(lab.path("a/ledger.json"), content);
    expect(await lab.run(agent.args, agent.env)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(message),
    });
  }
  expect(isAlive(pid)).toBe(true);
});

test("a zone is not doubled by a crash between starting it and recording it", async () => {
  const agent = await new Lab().startAgent("a", { env: crashAt("record") });
  // The second hides its environment, as servers that set their title do.
  for (const [generation, zone] of [zoneOf(), zoneOf({ command: ["env", "-i", "sleep", "600"] })].entries()) {
    await put(agent, configOf(generation + 1, [zone])).catch(() => {});
    await agent.ended;
    agent.log = "";
    await agent.start({ NODE_OPTIONS: "" });
    const { pid } = await untilZone(agent, zone, (report) => report.generation > 0);
    await agent.stop();
    expect(agent.log).toContain(`"pid":${pid},"msg":"zone adopted"`);
    expect(agent.log).not.toContain("zone started");
    await agent.start();
  }
});

test("a full queue refuses at once, and loses nothing that it has taken", async () => {
  let unblock;
  const blocked = new Promise((resolve) => {
    unblock = resolve;
  });
  const ledger = { store: (next) => blocked.then(() => Object.assign(ledger, { held: next })) };
  const queue = new ConfigQueue("a", ledger, () => {});
  const taken = Array.from({ length: LIMITS.queuedConfigs }, (_, at) => queue.submit(configOf(at + 1, [])));
  expect((await queue.submit(configOf(99, []))).left.code).toBe("queue_full");
  unblock();
  expect((await Promise.all(taken)).map(({ right }) => right.generation)).toEqual(
    taken.map((_, at) => at + 1),
  );
});
