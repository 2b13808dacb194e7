import { createHash } from "node:crypto";
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { procTable, psTable } from "../../agent/processes/process-table.ts";
import { assignmentOf } from "../../agent/zone/assignment.ts";
import { digestOf } from "../../base/digest.ts";
import { integrityOf } from "../../schema/artifact.ts";
import { CLEAN_RECORD } from "../../schema/rules/track-record.ts";
import { Lab } from "../support/lab.ts";
import { needPrograms } from "../support/programs.ts";
import { isAlive, until } from "../support/waiting.ts";
import { configOf, put, reportOn, shell, untilOutput, untilZone, zoneOf } from "./configs.ts";

const isHealthy = ({ healthy_ms }) => healthy_ms !== undefined;
const isDownAfter = (count) => (report) => report.crashes >= count && report.state !== "running";
const changed = (zone, spec, extra = {}) => ({ ...zone, spec: { ...zone.spec, ...spec }, ...extra });
const checkOf = (script, failures = 1) => ({ command: shell(script), interval: "50ms", failures });
const untilOlderThan = (sinceMs, ageMs) => until(() => Date.now() - sinceMs > ageMs);

/** A zone with one file, which it takes on at SIGHUP. */
function reloading(template, spec = {}) {
  const script = "trap 'echo reloaded' HUP; echo ready; while :; do sleep 0.05; done";
  return zoneOf({ command: shell(script), ...liveFile(template), ...spec }, { files: { conf: template } });
}
const liveFile = (template) => ({ files: { conf: { template, reload: "SIGHUP" } } });

/** Sends a config, and gives the first report from its generation. It asks with no pause, to miss none. */
async function firstReportAfter(agent, generation, zone) {
  await put(agent, configOf(generation, [zone]));
  for (const deadline = Date.now() + 30_000; Date.now() < deadline; ) {
    const report = await reportOn(agent, zone);
    if (report.generation === generation) return report;
  }
  throw new Error(`generation ${generation} was never reported`);
}

async function kill(pid) {
  process.kill(-pid, "SIGKILL");
  await until(() => !isAlive(pid));
}

function editRecord(lab, zone, edit) {
  const path = lab.path(`a/records/${zone.id}.json`);
  const record = JSON.parse(readFileSync(path, "utf8"));
  edit(record);
  writeFileSync(path, JSON.stringify(record));
}

test("each crash is recorded with its run, until the proof terms change", async () => {
  const agent = await new Lab().startAgent("a");
  const zone = zoneOf({ files: { list: { template: "" } } }, { files: { list: "one" } });
  await put(agent, configOf(1, [zone]));
  const first = await untilZone(agent, zone);
  expect(first.track_record).toEqual(CLEAN_RECORD);
  await untilOlderThan(first.started_ms, 300);
  await kill(first.pid);
  const second = await untilZone(agent, zone, ({ pid }) => pid && pid !== first.pid);
  const { crashed_ms, last_runs_ms, longest_healthy_ms } = second.track_record;
  expect(last_runs_ms).toEqual([crashed_ms - first.started_ms]);
  expect(longest_healthy_ms).toBeGreaterThan(300);

  // A restart for new list values is a stop that was asked for, on the same terms.
  const relisted = changed(zone, { stop: { grace: "3s" } }, { files: { list: "two" } });
  await put(agent, configOf(2, [relisted]));
  const third = await untilZone(agent, zone, ({ generation, pid }) => generation === 2 && pid);
  expect(third.pid).not.toBe(second.pid);
  expect(third.track_record).toMatchObject({ crashed_ms, last_runs_ms });

  await kill(third.pid);
  const fourth = await untilZone(agent, zone, ({ pid }) => pid && pid !== third.pid);
  expect(fourth.track_record.last_runs_ms).toEqual([expect.any(Number), ...last_runs_ms]);

  const released = await firstReportAfter(agent, 3, changed(relisted, { env: { VERSION: "2" } }));
  expect(released.track_record).toEqual(CLEAN_RECORD);
});

test("a spell of health is recorded when a check ends it, and passing checks write nothing", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const [flag, tries] = [lab.write("well", ""), lab.write("tries", "")];
  const zone = zoneOf({ health: checkOf(`echo >> ${tries}; test -e ${flag}`) });
  await put(agent, configOf(1, [zone]));
  const { healthy_ms } = await untilZone(agent, zone, isHealthy);
  const traces = async () => [
    (await agent.http("GET", "/v1/inventory")).headers.get("etag"),
    statSync(lab.path(`a/records/${zone.id}.json`)).mtimeMs,
  ];
  const [before, triesBefore] = [await traces(), statSync(tries).size];
  await until(() => statSync(tries).size > triesBefore + 5);
  expect(await traces()).toEqual(before);

  const spellMs = Date.now() - healthy_ms;
  rmSync(flag);
  const { track_record } = await untilZone(agent, zone, ({ health }) => health === "failing");
  expect(track_record.last_runs_ms).toEqual([]);
  expect(track_record.longest_healthy_ms).toBeGreaterThanOrEqual(spellMs);

  await agent.stop("SIGKILL").then(() => agent.start());
  expect((await untilZone(agent, zone, ({ generation }) => generation === 1)).track_record).toEqual(
    track_record,
  );
});

test("an agent that comes back credits open spells, and blames a zone only for its own exit", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const zones = [zoneOf({ health: checkOf("true") }), zoneOf(), zoneOf(), zoneOf()];
  const [checked, unchecked, exited, rebooted] = [0, 1, 2, 3];
  await put(agent, configOf(1, zones));
  const allHealthy = () => Promise.all(zones.map((zone) => untilZone(agent, zone, isHealthy)));
  const before = await allHealthy();
  await agent.stop("SIGKILL");
  await Promise.all([kill(before[exited].pid), kill(before[rebooted].pid)]);
  editRecord(lab, zones[rebooted], ({ process }) => Object.assign(process, { birth: "0" }));
  const backMs = Date.now();
  await agent.start();
  const after = await allHealthy();
  expect(after.map(({ track_record }) => track_record.last_runs_ms.length)).toEqual([0, 0, 1, 0]);
  for (const [at, { track_record }] of after.entries())
    expect(track_record.longest_healthy_ms).toBeGreaterThanOrEqual(backMs - before[at].healthy_ms);
  expect(after[checked].healthy_ms).toBeGreaterThan(backMs);
  expect(after[unchecked]).toMatchObject({
    pid: before[unchecked].pid,
    healthy_ms: before[unchecked].healthy_ms,
  });

  // `stop-zones` is a stop that was asked for.
  await lab.killSled("a");
  await agent.start();
  const crashesOf = (reports) => reports.map(({ track_record }) => track_record.last_runs_ms);
  expect(crashesOf(await allHealthy())).toEqual(crashesOf(after));
});

test("no living process predates the boot", (context) => {
  needPrograms(context, "ps");
  for (const table of process.platform === "linux" ? [psTable(), procTable()] : [psTable()])
    expect([table.predatesBoot(table.get(process.pid).birth), table.predatesBoot("0")]).toEqual([
      false,
      true,
    ]);
});

test("a stop that the agent did not live to finish is no crash", async () => {
  const agent = await new Lab().startAgent("a");
  const zone = zoneOf(
    {
      command: shell("trap 'echo ignored' TERM; echo ready; while :; do sleep 0.05; done"),
      stop: { grace: "1h" },
      files: { list: { template: "" } },
    },
    { files: { list: "one" } },
  );
  await put(agent, configOf(1, [zone]));
  await untilOutput(agent, zone, /ready/);
  const { pid } = await reportOn(agent, zone);
  await put(agent, configOf(2, [changed(zone, { stop: { grace: "100ms" } }, { files: { list: "two" } })]));
  await untilOutput(agent, zone, /ignored/);
  await agent.stop("SIGKILL");
  await kill(pid);
  await agent.start();
  expect(await untilZone(agent, zone)).toMatchObject({ crashes: 0, track_record: { last_runs_ms: [] } });
});

test("failed starts are recorded, and outlast the agent, for a zone that never had a process", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const zone = zoneOf({ secret_env: { KEY: "key" } });
  await put(agent, configOf(1, [zone]));
  await untilZone(agent, zone, isDownAfter(2));
  await agent.stop();
  lab.write("a/secrets/key", "value");
  await agent.start();
  expect((await untilZone(agent, zone)).track_record).toEqual({
    crashed_ms: expect.any(Number),
    last_runs_ms: [0, 0],
    longest_healthy_ms: 0,
  });
});

test("a zone of release 0.1 is adopted as it is, and its launch digest is unchanged", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const zone = reloading("one");
  const config = configOf(1, [zone]);
  expect(assignmentOf(config, config.zones[0]).launch).toBe("be3e10d784c49969397fb63d05232e70");
  await put(agent, config);
  const { pid, healthy_ms, configured_ms } = await untilZone(agent, zone);
  await agent.stop();
  editRecord(lab, zone, (record) => Object.assign(record, { history: undefined }));
  await agent.start();
  expect(await untilZone(agent, zone, ({ generation }) => generation === 1)).toMatchObject({
    pid,
    healthy_ms,
    configured_ms,
    track_record: CLEAN_RECORD,
  });
});

test("a changed check has not passed until it is tried, and other changes keep the proof", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const zone = reloading("one", { health: checkOf("true") });
  await put(agent, configOf(1, [zone]));
  await untilOutput(agent, zone, /ready/);
  const { pid, healthy_ms } = await untilZone(agent, zone, isHealthy);
  const relisted = changed(zone, { stop: { grace: "3s" } }, { files: { conf: "new values" } });
  expect(await firstReportAfter(agent, 2, relisted)).toMatchObject({ pid, health: "passing", healthy_ms });

  const rechecked = changed(relisted, { health: checkOf(`test -e ${lab.path("well")}`, 1000) });
  const untried = await firstReportAfter(agent, 3, rechecked);
  expect(untried).toMatchObject({ pid, health: "starting", track_record: CLEAN_RECORD });
  expect(untried.healthy_ms).toBeUndefined();
  const wellMs = Date.now();
  lab.write("well", "");
  expect((await untilZone(agent, zone, isHealthy)).healthy_ms).toBeGreaterThanOrEqual(wellMs);
});

test("a changed template is judged only by checks that follow its reload", async () => {
  const agent = await new Lab().startAgent("a");
  const zone = reloading("good", { health: checkOf("grep -q good $PLANNER_FILES_DIR/conf", 1000) });
  await put(agent, configOf(1, [zone]));
  await untilOutput(agent, zone, /ready/);
  const { pid } = await untilZone(agent, zone, isHealthy);
  const withTemplate = (text) => changed(zone, liveFile(text), { files: { conf: text } });
  const untried = await firstReportAfter(agent, 2, withTemplate("bad"));
  expect(untried).toMatchObject({ pid, health: "starting", track_record: CLEAN_RECORD });
  expect(untried.healthy_ms).toBeUndefined();

  const sentMs = Date.now();
  await put(agent, configOf(3, [withTemplate("good again")]));
  const proven = await untilZone(agent, zone, (report) => report.generation === 3 && isHealthy(report));
  expect(proven.pid).toBe(pid);
  // The agent allows half a second for a reload, in which the last check would have passed too.
  expect(proven.healthy_ms - sentMs).toBeGreaterThan(450);
});

test("with no check, health and the run count from a change of template, for the next agent too", async () => {
  const agent = await new Lab().startAgent("a");
  const zone = reloading("one");
  await put(agent, configOf(1, [zone]));
  await untilOutput(agent, zone, /ready/);
  const sentMs = Date.now();
  const { pid, healthy_ms } = await firstReportAfter(
    agent,
    2,
    changed(zone, liveFile("two"), { files: { conf: "two" } }),
  );
  expect(healthy_ms).toBeGreaterThan(sentMs);
  await agent.stop("SIGKILL").then(() => agent.start());
  expect(await untilZone(agent, zone, isHealthy)).toMatchObject({ pid, healthy_ms });
  await kill(pid);
  const { track_record } = await untilZone(agent, zone, ({ crashes }) => crashes > 0);
  expect(track_record.last_runs_ms).toEqual([track_record.crashed_ms - healthy_ms]);
});

test("an artifact that cannot be unpacked fails its generation, with none of the old process's proof", async () => {
  const agent = await new Lab().startAgent("a");
  const zone = zoneOf();
  await put(agent, configOf(1, [zone]));
  const before = await untilZone(agent, zone);
  const bytes = "this is no archive";
  const digest = createHash("sha256").update(bytes).digest("hex");
  await agent.http("PUT", `/v1/artifacts/${digest}`, bytes, { "content-type": "application/octet-stream" });
  const config = configOf(2, [zone]);
  const [revision] = Object.values(config.revisions);
  const broken = { ...revision, artifact: "web@1", artifact_integrity: integrityOf(digest) };
  config.revisions = { [digestOf(broken)]: broken };
  config.zones[0].revision = digestOf(broken);
  await put(agent, config);
  const failed = await untilZone(agent, zone, isDownAfter(2));
  expect(failed).toMatchObject({
    generation: 2,
    track_record: { last_runs_ms: [0, 0], longest_healthy_ms: 0 },
  });
  expect(failed.healthy_ms).toBeUndefined();
  expect(await firstReportAfter(agent, 3, zone)).toMatchObject({
    pid: before.pid,
    healthy_ms: before.healthy_ms,
    track_record: CLEAN_RECORD,
  });
});

test("a correction ends a back-off at once, be it a file's values, its template, a check or a secret", async () => {
  const lab = new Lab();
  const agent = await lab.startAgent("a");
  const picky = () =>
    reloading("bad", {
      command: shell(`grep -q good $PLANNER_FILES_DIR/conf ${lab.path("elsewhere")} && exec sleep 600`),
    });
  const zones = [picky(), picky(), picky(), zoneOf({ secret_env: { KEY: "key" } })];
  await put(agent, configOf(1, zones));
  // The seventh crash is followed by a pause of eight seconds.
  const down = await Promise.all(zones.map((zone) => untilZone(agent, zone, isDownAfter(7))));
  lab.write("elsewhere", "good");
  lab.write("a/secrets/key", "value");
  const corrected = [
    changed(zones[0], {}, { files: { conf: "good" } }),
    changed(zones[1], liveFile("good")),
    changed(zones[2], { health: checkOf("true") }),
    zones[3],
  ];
  await put(agent, configOf(2, corrected));
  const up = await Promise.all(zones.map((zone) => untilZone(agent, zone)));
  for (const [at, { crashes, error, started_ms }] of up.entries()) {
    expect([crashes, error]).toEqual([0, undefined]);
    expect(started_ms - down[at].track_record.crashed_ms).toBeLessThan(7000);
  }
  expect(up.map(({ track_record }) => track_record.last_runs_ms.length)).toEqual([2, 0, 0, 2]);
});
