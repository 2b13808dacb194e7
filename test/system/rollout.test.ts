import { once } from "node:events";
import { expect, test } from "vitest";
import { idleService, Lab, pageOf, pidsOf, webService } from "../support/lab.ts";
import { until } from "../support/waiting.ts";

const greeting = (GREETING, extra = {}) => ({ web: webService(2, { env: { GREETING }, ...extra }) });
const greetings = async (lab) =>
  Promise.all((await lab.zones()).map(async (zone) => (await pageOf(zone)).split(" ")[0]));

test("the forecast stores nothing, and is what a real rollout then does", async () => {
  const lab = await Lab.withFleet(["a", "b"]);
  const sleds = { a: { labels: { rack: "r1" } }, b: { labels: { rack: "r2" } } };
  await lab.apply(greeting("One"), { sleds });
  const stored = async () => [await lab.json("blueprint list"), await lab.json("policy show")];
  const before = await stored();
  expect((await lab.run("plan fleet.yaml --exit-code")).status).toBe(0);
  expect((await lab.json("plan --lose rack=r1")).services).toMatchObject([
    { healthy_now: 2, lowest_healthy: 1, healthy_after: 2 },
  ]);
  expect((await lab.json("plan --drain a")).services).toMatchObject([{ lowest_healthy: 2, most_zones: 3 }]);
  expect(await lab.json("plan --lose a --lose b")).toMatchObject({
    converges: false,
    waiting: [{ code: "no_place", count: 2 }],
  });

  const file = lab.fleet(greeting("Two"), { sleds });
  expect(await lab.run(`plan ${file} --exit-code`)).toMatchObject({
    status: 2,
    stdout: expect.stringContaining("env.GREETING: One → Two  (forces a restart)"),
  });
  const forecast = await lab.json(`plan ${file}`);
  expect(await stored()).toEqual(before);
  await lab.ok(`apply ${file} --yes`);
  const added = forecast.diff.sleds.flatMap(({ name, zones }) =>
    zones.flatMap(({ action, ports }) => (action === "add" ? `${name} ${ports.http}` : [])),
  );
  expect((await lab.zones()).map(({ sled, ports }) => `${sled} ${ports.http}`).sort()).toEqual(added.sort());
  expect(await greetings(lab)).toEqual(["Two", "Two"]);
  expect((await lab.json("blueprint diff 2 target")).summary).toEqual(forecast.diff.summary);
});

test.for([
  [
    "crashes",
    { command: ["sh", "-c", "echo no config file; exit 1"] },
    /exited with status 1[\s\S]*no config file/,
  ],
  [
    "never turns healthy",
    { health: { command: ["false"], interval: "100ms" }, update: { deadline: "2s" } },
    /rollout stopped after 2s[\s\S]*its health check exited/,
  ],
])("a release that %s leaves the old zones serving, and a revert mends it", async ([, fault, why]) => {
  const lab = await Lab.withFleet(["a", "b"]);
  await lab.apply(greeting("Old"));
  const old = await lab.zones();
  const failed = await lab.run(`apply ${lab.fleet(greeting("New", fault))} --yes`);
  expect([failed.status, failed.stdout]).toEqual([3, expect.stringMatching(why)]);
  expect(await lab.ok("status")).toMatch(why);
  expect(failed.stderr).toContain("`planner revert 2`, the last to converge");
  for (const zone of old) expect(await pageOf(zone)).toContain("Old");

  expect((await lab.run("revert 2")).status).toBe(1);
  await lab.ok("revert 2 --yes");
  expect(pidsOf(await lab.zones())).toEqual(pidsOf(old));
});

test("auto_revert turns a failed restart in place back by itself", async () => {
  const lab = await Lab.withFleet(["a"]);
  const db = (extra) => ({
    db: idleService(1, {
      storage: true,
      update: { min_healthy: "500ms", deadline: "2s", auto_revert: true },
      ...extra,
    }),
  });
  await lab.apply(db());
  const [before] = await lab.zones();
  expect(await lab.run(`apply ${lab.fleet(db({ command: ["false"] }))} --yes`)).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("was turned back"),
  });
  expect(await lab.zones()).toMatchObject([{ id: before.id, revision: before.revision, state: "running" }]);
});

test("apply refuses a policy that has moved, and carries on after it was interrupted", async () => {
  const lab = await Lab.withFleet(["a"]);
  await lab.apply(greeting("One"));
  const forecast = await lab.json(`plan ${lab.fleet(greeting("Two"))}`);
  await lab.ok("sled cordon a");
  await lab.ok("sled uncordon a");
  const late = await lab.controller.http("PUT", "/v1/policy", {
    fleet: (await lab.json("policy show")).fleet,
    expected_version: forecast.policy_version,
  });
  expect([late.status, late.body.error_code]).toEqual([409, "stale_policy"]);

  const applying = lab.spawn(["apply", "fleet.yaml", "--yes"]);
  await once(applying.stderr, "data");
  await until(async () => (await lab.json("target show")).generation > 2);
  applying.kill("SIGINT");
  await once(applying, "close");
  await lab.ok("apply fleet.yaml --yes");
  expect(await greetings(lab)).toEqual(["Two", "Two"]);
});

test("a restart rereads secrets, a rebalance moves the fewest, and each zone can be explained", async () => {
  const lab = await Lab.withFleet(["a"]);
  lab.write("a/secrets/word", "Before");
  const services = { web: webService(2, { secret_env: { GREETING: "word" } }) };
  await lab.apply(services);
  for (const sled of ["a", "b"]) lab.write(`${sled}/secrets/word`, "After");
  await lab.ok("service restart web");
  expect(await greetings(lab)).toEqual(["After", "After"]);

  const before = pidsOf(await lab.zones());
  await lab.startAgent("b");
  await lab.apply(services);
  const { generation } = await lab.json("blueprint create --rebalance --comment spread");
  await lab.ok("target set latest --yes");
  await lab.ok("converge");
  const zones = await lab.zones();
  expect(zones.map(({ id, sled, pid }) => [sled, before[id] === pid])).toEqual([
    ["a", true],
    ["b", false],
  ]);
  expect(await lab.json("blueprint create --rebalance")).toMatchObject({ changed: false });
  const explained = await lab.ok(`zone explain ${zones[1].id}`);
  expect(explained).toMatch(
    new RegExp(`in generation ${generation}, planned by .*spread.*even\\s+out[\\s\\S]*not on +a: ruled out`),
  );
  expect((await lab.json("zone explain web")).zones).toHaveLength(2);
});

test("in auto mode the controller plans by itself, stops when paused, and replaces a silent sled's zones", async () => {
  const lab = await Lab.withFleet(["a", "b", "c"]);
  const web = (replicas) => lab.fleet({ web: idleService(replicas, { replace_after: "1s" }) });
  await lab.ok("auto on");
  await lab.ok(`policy set ${web(3)}`);
  await lab.converged();
  expect(await lab.json("history")).toMatchObject([{ generation: 2, creator: "auto" }, {}]);

  await lab.ok("target pause");
  await lab.ok(`policy set ${web(4)}`);
  expect([(await lab.run("execute")).status, (await lab.run("converge")).status]).toEqual([1, 3]);
  expect(await lab.json("status")).toMatchObject({ target: { generation: 2 }, next_step: { add: 1 } });
  await lab.ok("target resume");
  await lab.converged();

  await lab.killSled("c");
  await until(
    async () =>
      (await lab.zones()).filter(({ state, sled }) => state === "running" && sled !== "c").length === 4,
  );
  await lab.agents.c.start();
  await lab.converged();
  expect((await lab.agents.c.get("/v1/inventory")).zones).toEqual([]);
});
