import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { BASE_FLEET, withEdit } from "../planner/field-edits.ts";
import { idleService, Lab, pageOf, pidsOf, postgresUrl, webService } from "../support/lab.ts";
import { isAlive, until } from "../support/waiting.ts";

async function loopByHand(lab) {
  await Promise.all([..."abc"].map((name) => lab.startAgent(name)));

  expect(await lab.ok("sled token a")).toBe(`${lab.agents.a.token}\n`);
  await lab.ok(`policy set ${lab.fleet({ web: webService(3) })}`);
  await lab.ok("inventory collect");
  const created = await lab.json("blueprint create --comment first");
  expect(created).toMatchObject({ changed: true, generation: 2 });
  expect(await lab.run("blueprint diff --exit-code")).toMatchObject({
    status: 2,
    stdout: expect.stringContaining("3 to add, 0 to change, 0 to expunge"),
  });
  expect(await lab.run("target set latest")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("--yes"),
  });
  await lab.ok("target set latest --yes");
  expect((await lab.json("execute")).sleds).toHaveLength(3);

  const zones = await until(async () => {
    const listed = await lab.json("zone list");
    return listed.every(({ pid }) => pid) && listed;
  });
  expect(zones.map(({ sled, disposition, pid }) => [sled, disposition, isAlive(pid)])).toEqual(
    [..."abc"].map((sled) => [sled, "in_service", true]),
  );
  for (const zone of zones)
    expect(await until(() => pageOf(zone))).toContain(`${zone.id.slice(0, 8)} on sled ${zone.sled}`);
  expect(await lab.ok(`zone logs ${zones[0].id.slice(0, 6)}`)).toContain(
    `listening on 127.0.0.1:${zones[0].ports.http}`,
  );
  expect(await lab.ok("blueprint create")).toContain("Nothing changes");
  expect(await lab.json("history --diff")).toMatchObject([
    { generation: 2, id: created.id, comment: "first", diff: { summary: { add: 3 } } },
    { generation: 1, id: created.parent_id },
  ]);
}

test("the whole loop by hand, with no controller", { tags: ["long"] }, () => loopByHand(Lab.withState()));

test.for(["the embedded database", "PostgreSQL"])(
  "the whole loop by hand, with a controller on %s",
  async (kind, context) => {
    const lab = Lab.withState({ database: kind === "PostgreSQL" ? await postgresUrl(context) : undefined });
    await lab.serve();
    await loopByHand(lab);
  },
);

test("a service scales, changes and goes, through a restart of its agents", async () => {
  const lab = await Lab.withFleet(["a", "b"]);
  const each = { per: "sled", replicas: undefined };
  await lab.apply({ web: idleService(4), logs: idleService(0, each) });
  const before = pidsOf(await lab.zones());
  await Promise.all(
    Object.values(lab.agents).map((agent) => agent.stop("SIGKILL").then(() => agent.start())),
  );
  await lab.ok("converge");
  expect(pidsOf(await lab.zones())).toEqual(before);

  await lab.apply({ web: idleService(2), logs: idleService(0, { ...each, env: { A: "1" } }) });
  const [web, logs] = [await lab.zones("web"), await lab.zones("logs")];
  expect(web.map(({ id, sled, pid }) => [sled, pid === before[id]])).toEqual([
    ["a", true],
    ["b", true],
  ]);
  expect(logs.map(({ id, pid }) => id in before && pid !== before[id])).toEqual([true, true]);

  // Until it is planned, a removal is not spoken of as under way.
  await lab.ok(`policy set ${lab.fleet({})}`);
  expect(await lab.json("status")).toMatchObject({ next_step: { expunge: 4 }, waiting: [] });
  await lab.ok("converge");
  expect(await lab.zones()).toEqual([]);
  expect([...Object.values(before), ...logs.map(({ pid }) => pid)].filter(isAlive)).toEqual([]);
  expect(await lab.json("blueprint diff target 3 --patch")).toEqual(
    expect.arrayContaining([expect.objectContaining({ op: "add", path: "/services/web" })]),
  );
  expect(await lab.json("blueprint check 3")).toMatchObject({ passed: true });
});

test("one agent that never answers and one missing program hold up nothing else", async () => {
  const lab = await Lab.withFleet(["a", "b", "c"]);
  await lab.apply({});
  await lab.agents.c.stop();
  const mute = createServer((socket) => socket.on("error", () => {}).resume()).listen(
    new URL(lab.agents.c.url).port,
    "127.0.0.1",
  );
  onTestFinished(() => mute.close());
  await once(mute, "listening");

  await lab.ok(
    `policy set ${lab.fleet({ web: idleService(2), typo: idleService(1, { command: ["no-such-program"] }) })}`,
  );
  const { status, stdout } = await lab.run("converge --json");
  const { state, services, waiting } = JSON.parse(stdout);
  expect([status, state]).toEqual([3, "stuck"]);
  expect(services).toMatchObject([
    { name: "typo", healthy: 0 },
    { name: "web", healthy: 2 },
  ]);
  expect(waiting).toMatchObject([
    { code: "zones_failing", service: "typo", error: expect.stringContaining("no-such-program") },
    { code: "sleds_silent", sleds: ["c"], error: expect.stringContaining("no answer") },
  ]);
  expect(await lab.json("inventory collect")).toMatchObject({
    answered: 2,
    errors: [{ sled: "c", error_code: "unreachable" }],
  });
});

test("a mistake in the fleet file changes nothing, and the policy prints as a file that reads back the same", async () => {
  const lab = await Lab.withFleet([]);
  await lab.ok(
    `policy set ${lab.fleet({ web: idleService(1, { env: { A: "x\ty\u009b\n", B: "1.10", C: "null", D: "two\nlines\n" } }) })}`,
  );
  lab.write("bad.yaml", "services:\n  web:\n    replica: 3\n");
  expect(await lab.run("policy set bad.yaml")).toEqual({
    status: 1,
    stdout: "",
    stderr: 'bad.yaml:3:5: services.web has no setting "replica". Did you mean "replicas"?\n',
  });
  lab.write("shown.yaml", await lab.ok("policy show"));
  expect(await lab.json("policy set shown.yaml")).toMatchObject({ changed: false, version: 1 });
});

test("the exit status shows a change to any part of the fleet file", async () => {
  const lab = await Lab.withFleet(["a"]);
  const base = { ...BASE_FLEET, sleds: { a: { agent: lab.agents.a.url } } };
  const setPolicy = (fleet) => lab.ok(`policy set ${lab.write("fleet.yaml", JSON.stringify(fleet))}`);
  await setPolicy(base);
  for (const command of [
    "target pause",
    "inventory collect",
    "blueprint create",
    "target set latest --yes",
    "blueprint diff --exit-code",
  ])
    await lab.ok(command);
  for (const field of [
    "sleds.*.labels.*",
    "pools.*",
    "services.*.update.deadline",
    "services.*.health.failures",
  ]) {
    await setPolicy(withEdit(field, base));
    await lab.ok("blueprint create");
    expect((await lab.run("blueprint diff --exit-code")).status, field).toBe(2);
  }
});
