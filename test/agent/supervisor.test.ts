import { execFileSync, spawn } from "node:child_process";
import { existsSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { ProcessGroup } from "../../agent/processes/process-group.ts";
import { procTable, psTable } from "../../agent/processes/process-table.ts";
import { delayAfter } from "../../schema/rules/back-off.ts";
import { Lab } from "../support/lab.ts";
import { freePorts } from "../support/ports.ts";
import { isRoot, need, needPrograms } from "../support/programs.ts";
import { isAlive, membersOf, until } from "../support/waiting.ts";
import { configOf, put, reportOn, shell, untilGone, untilOutput, untilZone, zoneOf } from "./configs.ts";

test("a new process that cannot be identified is not left running", async () => {
  const child = spawn("sleep", ["600"], { detached: true });
  onTestFinished(() => void child.kill("SIGKILL"));
  const table = {
    get() {
      throw new Error("no descriptors");
    },
  };
  expect(() => ProcessGroup.ledBy(child, table, () => {})).toThrow("no descriptors");
  await until(() => child.signalCode === "SIGKILL");
});

test("a killed zone comes back, adopted or not, and a removed one leaves none of its group", async () => {
  const agent = await new Lab().startAgent("a");
  const zone = zoneOf({ command: shell("sleep 600 & sleep 600 & wait") });
  await put(agent, configOf(1, [zone]));
  let { pid } = await untilZone(agent, zone);
  for (const restartsAgent of [false, true]) {
    const old = pid;
    await until(() => membersOf(old).length === 3);
    if (restartsAgent) await agent.stop("SIGKILL").then(() => agent.start());
    expect((await untilZone(agent, zone)).pid).toBe(old);
    process.kill(old, "SIGKILL");
    ({ pid } = await untilZone(agent, zone, (report) => report.state === "running" && report.pid !== old));
    expect(membersOf(old)).toEqual([]);
  }
  await until(() => membersOf(pid).length === 3);
  await put(agent, configOf(2, []));
  await untilGone(agent, zone);
  expect(membersOf(pid)).toEqual([]);
});

test("a zone that ignores its stop signal is reported until it is killed, and blocks no other", async () => {
  const agent = await new Lab().startAgent("a");
  const stubborn = (grace) =>
    zoneOf({
      command: shell("trap 'echo ignored' USR1; echo ready; while :; do sleep 0.1; done"),
      stop: { signal: "SIGUSR1", grace },
    });
  const [slow, brief, next] = [stubborn("1h"), stubborn("300ms"), zoneOf()];
  await put(agent, configOf(1, [slow, brief]));
  await Promise.all([slow, brief].map((zone) => untilOutput(agent, zone, /ready/)));
  const { pid } = await reportOn(agent, slow);
  try {
    await put(agent, configOf(2, [next]));
    await Promise.all([untilZone(agent, next), untilGone(agent, brief), untilOutput(agent, slow, /ignored/)]);
    expect((await agent.get("/v1/inventory")).reconciled_generation).toBe(2);
    // A restarted agent knows of it from its record alone.
    await agent.stop().then(() => agent.start());
    expect(await reportOn(agent, slow)).toMatchObject({ state: "stopping", pid });
  } finally {
    process.kill(-pid, "SIGKILL");
  }
  await untilGone(agent, slow);
});

test("a stranger that has a recorded pid is never signalled", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const zones = [zoneOf(), zoneOf()];
  await put(agent, configOf(1, zones));
  await Promise.all(zones.map((zone) => untilZone(agent, zone)));
  await lab.killSled("a");
  const stranger = spawn("sleep", ["600"], { detached: true });
  onTestFinished(() => stranger.kill("SIGKILL"));
  for (const { id } of zones) {
    const path = lab.path(`a/records/${id}.json`);
    writeFileSync(path, readFileSync(path, "utf8").replace(/"pid":\d+/, `"pid":${stranger.pid}`));
  }
  await lab.ok(`stop-zones --dir ${lab.path("a")}`);
  await agent.start();
  expect((await untilZone(agent, zones[0])).pid).not.toBe(stranger.pid);
  await put(agent, configOf(2, []));
  await Promise.all(zones.map((zone) => untilGone(agent, zone)));
  expect(isAlive(stranger.pid)).toBe(true);
});

test("a crashing zone backs off, whatever configs arrive, until it is removed", async () => {
  expect([1, 2, 3, 4, 9, 5000].map(delayAfter)).toEqual([0, 250, 500, 1000, 30_000, 30_000]);
  const agent = await new Lab().startAgent("a");
  const zone = zoneOf({ command: [process.execPath, "-e", "console.log(Date.now()); process.exit(3)"] });
  let generation = 0;
  const report = await until(async () => {
    await put(agent, configOf(++generation, [zone]));
    const latest = await reportOn(agent, zone);
    return latest.crashes >= 5 && latest.state === "backing_off" && latest;
  });
  expect(report.error).toMatch(/exited with status 3; trying again after \ds/);
  const starts = (await untilOutput(agent, zone, /\d/)).trim().split("\n").map(Number);
  for (const at of [2, 3, 4]) expect(starts[at] - starts[at - 1]).toBeGreaterThanOrEqual(delayAfter(at));
  await put(agent, configOf(++generation, []));
  await untilGone(agent, zone);
});

test("a zone gets a clean environment, its arguments as text, and secrets that go nowhere else", async () => {
  const lab = new Lab();
  lab.write("a/secrets/key", "hunter2\n");
  const agent = await lab.startAgent("a", { env: { LEAK: "1" }, args: ["--log-level", "debug"] });
  const script =
    "console.log(JSON.stringify([process.env, process.argv.slice(1)])); setInterval(() => {}, 1000)";
  const words = ["${PLANNER_PORT_MY_PORT}", "$HOME; ${HOME} `id` *"];
  const zone = zoneOf(
    {
      command: ["node", "-e", script, ...words],
      env: { AT: "${PLANNER_SLED}/$&" },
      secret_env: { KEY: "key" },
    },
    { ports: { "my-port": 1234 } },
  );
  const faulty = {
    "no such program": { command: ["absent"] },
    "cannot read the secret": { secret_env: { KEY: "absent" } },
    "working_dir /absent": { working_dir: "/absent" },
    "cannot find the user": { user: "no-such-user" },
  };
  const others = Object.values(faulty).map((spec) => zoneOf(spec));
  await put(agent, configOf(1, [zone, ...others]));

  const [{ PATH, HOME, LANG, PLANNER_LAUNCH, __CF_USER_TEXT_ENCODING, ...env }, args] = JSON.parse(
    await untilOutput(agent, zone, /\n/),
  );
  expect(env).toEqual({
    AT: "a/$&",
    KEY: "hunter2",
    PLANNER_ZONE_ID: zone.id,
    PLANNER_SERVICE: "test",
    PLANNER_SLED: "a",
    PLANNER_ADDRESS: "127.0.0.1",
    PLANNER_PORT_MY_PORT: "1234",
  });
  expect([args, PATH.split(":").includes("/usr/bin")]).toEqual([["1234", words[1]], true]);
  for (const [at, message] of Object.keys(faulty).entries()) {
    expect((await untilZone(agent, others[at], ({ state }) => state === "failed")).error).toContain(message);
  }
  const kept = [
    agent.log,
    JSON.stringify(await agent.get("/v1/inventory")),
    readFileSync(lab.path("a/ledger.json")),
    readFileSync(lab.path(`a/records/${zone.id}.json`)),
  ];
  expect(kept.join()).not.toContain("hunter2");
});

test("a zone runs as its user, who can use its data and files and not the ledger", async (context) => {
  need(context, isRoot, "root");
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const [disk] = (await agent.get("/v1/inventory")).disks;
  const script = `id -un; touch $PLANNER_DATA_DIR/x $HOME/x && cat $PLANNER_FILES_DIR/conf; cat ${lab.path("a/ledger.json")}; sleep 600`;
  const zone = zoneOf(
    { user: "nobody", storage: true, command: shell(script), files: { conf: { template: "" } } },
    { disk_id: disk.id, files: { conf: "content\n" } },
  );
  await put(agent, configOf(1, [zone]));
  expect(await untilOutput(agent, zone, /ledger/)).toMatch(/^nobody\ncontent\ncat: .*ledger.json: [^{]*$/);
});

test("output is capped", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a", { args: ["--zone-log-size", "10KiB"] });
  const zone = zoneOf({ command: shell("seq 1 20000; sleep 600") });
  await put(agent, configOf(1, [zone]));
  const log = lab.path(`a/logs/${zone.id}.log`);
  await until(() => statSync(`${log}.1`).size === 10_240 && statSync(log).size < 10_240);
  expect((await agent.get(`/v1/zones/${zone.id}/logs?lines=2`)).output).toBe("19999\n20000\n");
});

test("a removed zone's output is kept from its removal, however long it had been quiet", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const zone = zoneOf({ command: shell("echo started; exec sleep 600") });
  await put(agent, configOf(1, [zone]));
  await untilOutput(agent, zone, /started/);
  // Named to be swept last.
  const [log, stale] = [lab.path(`a/logs/${zone.id}.log`), lab.path("a/logs/zzz.log")];
  utimesSync(log, 0, 0);
  await put(agent, configOf(2, []));
  await untilGone(agent, zone);
  await agent.stop();
  writeFileSync(stale, "");
  utimesSync(stale, 0, 0);
  await agent.start();
  await until(() => !existsSync(stale));
  expect((await agent.get(`/v1/zones/${zone.id}/logs`)).output).toBe("started\n");
});

test.each(["http", "tcp", "command"])("a %s check follows the zone's health", async (kind) => {
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const [flag, port] = [lab.path("well"), await freePorts()];
  const script = `const well = () => fs.existsSync("${flag}");
    const server = http.createServer((_, response) => response.writeHead(well() ? 204 : 500).end());
    setInterval(() => (well() || ${kind === "http"} ? server.listening || server.listen(${port}, "127.0.0.1") : server.close()), 50)`;
  const check = { http: "/", tcp: "main", command: ["test", "-e", flag] }[kind];
  const zone = zoneOf(
    { command: ["node", "-e", script], ports: { main: "auto" }, health: { [kind]: check, interval: "50ms" } },
    { ports: { main: port } },
  );
  await put(agent, configOf(1, [zone]));
  const { pid } = await untilZone(agent, zone, ({ health }) => health === "failing");
  writeFileSync(flag, "");
  expect((await untilZone(agent, zone, ({ health }) => health === "passing")).healthy_ms).toBeGreaterThan(0);
  rmSync(flag);
  expect(await untilZone(agent, zone, ({ health }) => health === "failing")).toMatchObject({
    pid,
    error: expect.stringContaining("its health check"),
  });
});

test("a changed file gets its signal or a restart, as it chose, and other settings get neither", async () => {
  const agent = await new Lab().startAgent("a");
  const script =
    "trap 'cat $PLANNER_FILES_DIR/live' HUP; cat $PLANNER_FILES_DIR/fixed; while :; do sleep 0.05; done";
  const zone = zoneOf({
    command: shell(script),
    files: { live: { template: "", reload: "SIGHUP" }, fixed: { template: "" } },
  });
  const step = async (generation, live, fixed, spec = {}) => {
    await put(
      agent,
      configOf(generation, [{ ...zone, spec: { ...zone.spec, ...spec }, files: { live, fixed } }]),
    );
    await untilOutput(agent, zone, new RegExp(fixed));
    return (await untilZone(agent, zone, (report) => report.generation === generation)).pid;
  };
  const pid = await step(1, "one\n", "first\n");
  expect(await step(2, "two\n", "first\n")).toBe(pid);
  expect(await step(3, "two\n", "first\n", { stop: { grace: "3s" }, resources: { cpu: 1 } })).toBe(pid);
  await untilOutput(agent, zone, /two/);
  expect(await step(4, "two\n", "second\n")).not.toBe(pid);
  expect((await untilOutput(agent, zone, /second/)).replace("Terminated\n", "")).toBe("first\ntwo\nsecond\n");
});

test("without /proc, ps tells the same of a process", async (context) => {
  needPrograms(context, "ps");
  const child = spawn("sleep", ["600"], {
    detached: true,
    env: { PATH: process.env.PATH, PLANNER_LAUNCH: "zone/launch" },
  });
  onTestFinished(() => child.kill("SIGKILL"));
  for (const table of existsSync("/proc/self") ? [psTable(), procTable()] : [psTable()]) {
    expect(table.get(child.pid)).toMatchObject({
      pid: child.pid,
      group: child.pid,
      birth: expect.stringMatching(/\d$/),
    });
    expect(table.all().find(({ pid }) => pid === child.pid)).toEqual(table.get(child.pid));
    expect(table.variable(child.pid, "PLANNER_LAUNCH")).toBe("zone/launch");
    expect(table.get(Number(execFileSync("sh", ["-c", "echo $$"])))).toBeUndefined();
  }
});
