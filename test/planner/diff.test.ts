import { expect, test } from "vitest";
import { z } from "zod";
import { diff } from "../../planner/diff/diff.ts";
import { jsonPatch } from "../../planner/diff/json-patch.ts";
import { markResourceRestarts } from "../../planner/diff/restart-marks.ts";
import { Sled, Zone } from "../../schema/blueprint.ts";
import { Fleet } from "../../schema/fleet.ts";
import { simulate } from "../../simulator/simulate.ts";
import { World } from "../../simulator/world.ts";
import { diffText } from "../../text/diff-text.ts";
import { plainText } from "../../text/layout.ts";
import { allZones, asJson, fleetOf, ok } from "../support/values.ts";
import { BASE_FLEET, FIELD_EDITS, withEdit } from "./field-edits.ts";

function leavesOf(schema, path = []) {
  if (schema.unwrap && !(schema instanceof z.ZodArray)) return leavesOf(schema.unwrap(), path);
  if (schema instanceof z.ZodObject)
    return Object.entries(schema.shape).flatMap(([key, inner]) => leavesOf(inner, [...path, key]));
  return schema instanceof z.ZodRecord ? leavesOf(schema.valueType, [...path, "*"]) : [path.join(".")];
}

function planned(before, after) {
  const world = new World("diff");
  ok(world.order({ kind: "set_fleet", fleet: fleetOf(before), allowDataLoss: true }));
  world.settle();
  const parent = world.target;
  ok(world.order({ kind: "set_fleet", fleet: fleetOf(after), allowDataLoss: true }));
  world.collect();
  return { parent, child: world.step().blueprint, world };
}

const withWeb = (web) => ({
  sleds: { a: { agent: "a:1" } },
  services: { web: { replicas: 1, command: ["web"], ...web } },
});
const textOf = (change, options) => plainText(diffText(change, options));
const markedIn = ({ services }) =>
  services.flatMap(({ fields }) => fields.filter((field) => field.forces_restart).map(({ path }) => path));

/** Whether the rest of the rollout ends a process that ran before it. */
function endsAProcess({ parent, world }) {
  world.settle();
  const now = new Map(allZones(world.target).map((zone) => [zone.id, zone]));
  return allZones(parent).some(
    ({ id, started_at }) =>
      now.get(id)?.disposition !== "in_service" || now.get(id).started_at !== started_at,
  );
}

test("there is an edit below for every field of the fleet file", () => {
  expect(Object.keys(FIELD_EDITS).sort()).toEqual(
    leavesOf(Fleet)
      .filter((path) => path !== "format")
      .sort(),
  );
});

test.each(Object.keys(FIELD_EDITS))("a change to %s shows in the text, the JSON and the patch", (field) => {
  const { parent, child } = planned(BASE_FLEET, withEdit(field));
  const change = diff(parent, child);
  const name =
    FIELD_EDITS[field].shownAs ??
    field
      .split(".")
      .slice(2)
      .filter((part) => part !== "*")
      .at(-1);
  expect(change.changed).toBe(true);
  expect(
    [...change.pools, ...change.services, ...change.sleds]
      .flatMap(({ fields }) => fields.map(({ path }) => path))
      .join(" "),
  ).toContain(name);
  expect(plainText(diffText(change))).toContain(name);
  expect(jsonPatch(parent, child).some(({ path }) => /^\/(sleds|services|pools)/.test(path))).toBe(true);
});

test("a change to any field of a sled or a zone shows in the diff", () => {
  const { child: base } = planned(BASE_FLEET, BASE_FLEET);
  const name = Object.keys(base.sleds).find((sled) => base.sleds[sled].zones.length > 0);
  const other = (value) =>
    Array.isArray(value)
      ? []
      : typeof value === "object"
        ? { ...value, other: 1 }
        : typeof value === "number"
          ? value + 1
          : `${value}2`;
  for (const [schema, recordIn] of [
    [Sled, (it) => it.sleds[name]],
    [Zone, (it) => it.sleds[name].zones[0]],
  ]) {
    for (const field of Object.keys(schema.shape)) {
      const edited = asJson(base);
      recordIn(edited)[field] = other(recordIn(edited)[field]);
      const change = diff(base, edited);
      expect(change.changed, field).toBe(true);
      expect(plainText(diffText(change)), field).toContain(`sled ${name}`);
    }
  }
});

test("only the fields that force a restart are marked", () => {
  const after = withEdit("services.*.env.*");
  after.services.web.stop = { grace: "1s" };
  const { parent, child } = planned(BASE_FLEET, after);
  const fields = diff(parent, child).services[0].fields.filter(({ path }) => !path.startsWith("state."));
  expect(fields.map(({ path, forces_restart }) => [path, forces_restart])).toEqual([
    ["env.constructor", true],
    ["stop.grace", undefined],
  ]);
});

// How many zones run, and where, is no restart.
const SETTINGS = Object.keys(FIELD_EDITS).filter((field) =>
  /^services\.\*\.(?!per$|require_labels)/.test(field),
);

test.each(SETTINGS)("a change to %s is marked if and only if zones restart for it", (field) => {
  const rollout = planned(BASE_FLEET, withEdit(field));
  expect(markedIn(diff(rollout.parent, rollout.child)).length > 0).toBe(endsAProcess(rollout));
});

const fixed = (template) => ({ template });
const reloading = (template, reload = "SIGHUP") => ({ template, reload });

test.each([
  ["adding a file", {}, { a: fixed("x") }, ["a.template"]],
  ["adding a file that reloads", {}, { a: reloading("x") }, ["a.reload", "a.template"]],
  ["removing a file that reloads", { a: reloading("x") }, {}, ["a.reload", "a.template"]],
  ["turning reload on", { a: fixed("x") }, { a: reloading("x") }, ["a.reload"]],
  ["turning reload off", { a: reloading("x") }, { a: fixed("x") }, ["a.reload"]],
  ["changing a template", { a: fixed("x") }, { a: fixed("y") }, ["a.template"]],
  ["changing a template that reloads", { a: reloading("x") }, { a: reloading("y") }, []],
  ["changing a signal", { a: reloading("x") }, { a: reloading("x", "SIGUSR1") }, []],
  [
    "changing both kinds, one named as the other's setting",
    { a: fixed("x"), "a.template": reloading("x") },
    { a: fixed("y"), "a.template": reloading("y", "SIGUSR1") },
    ["a.template"],
  ],
])("%s marks just what restarts zones", (_, before, after, marked) => {
  const rollout = planned(withWeb({ files: before }), withWeb({ files: after }));
  expect(markedIn(diff(rollout.parent, rollout.child))).toEqual(marked.map((path) => `files.${path}`));
  expect(endsAProcess(rollout)).toBe(marked.length > 0);
});

test.each([
  [{ code: "restarted", fields: ["resources"] }, ["resources.memory"]],
  [{ code: "replacement", cause: "outdated", fields: ["resources"] }, ["resources.memory"]],
  [{ code: "replaced", cause: "outdated", failing: false, fields: ["resources"] }, ["resources.memory"]],
  [{ code: "replacement", cause: "outdated" }, []],
  [{ code: "restarted", fields: ["files"] }, []],
])("a zone with the reason %j marks the raised resources %j", (reason, marked) => {
  const { parent, child } = planned(
    withWeb({ resources: { cpu: 2, memory: "512MiB" } }),
    withWeb({ resources: { cpu: 1, memory: "2GiB" } }),
  );
  const edited = asJson(child);
  edited.sleds.a.zones[0].reason = reason;
  expect(markedIn(diff(parent, edited))).toEqual(marked);

  const forecast = diff(parent, child);
  expect(markedIn(forecast)).toEqual([]);
  forecast.sleds[0].zones[0].reason = reason;
  markResourceRestarts(forecast);
  expect(markedIn(forecast)).toEqual(marked);
});

test("zones that restart for different fields do not fold into one line", () => {
  const { parent } = planned(withWeb({ replicas: 8 }), withWeb({ replicas: 8 }));
  const child = asJson(parent);
  for (const [index, zone] of child.sleds.a.zones.entries())
    zone.reason = { code: "restarted", fields: [index % 2 ? "env" : "command"] };
  expect(textOf(diff(parent, child))).toMatch(/4 zones .* command\n.* 4 zones .* env\n/);
});

test("a rollout's fallback is shown only with --verbose, and its end in a few words", () => {
  const { parent, child } = planned(withWeb(), withWeb({ command: ["new"] }));
  const [rolling, finished] = [asJson(child), asJson(child)];
  rolling.services.web.fallback = parent.services.web.revision;
  delete finished.services.web.fallback;
  expect(textOf(diff(parent, rolling))).toContain(
    "~ service web\n    command: [web] → [new]  (forces a restart)\n\n",
  );
  expect(textOf(diff(rolling, finished))).toContain("~ service web  its rollout has finished\n\n");
  expect(textOf(diff(rolling, finished), { verbose: true })).toContain("state.fallback:");
});

test.each([
  ["storage is switched off", "set services.web.storage false --allow-data-loss", 1],
  [
    "storage is switched off with no room for a replacement",
    "set services.web { replicas: 1, command: [web], max_per_sled: 1 } --allow-data-loss",
    1,
  ],
  ["the zone is scaled away", "set services.web.replicas 0 --allow-data-loss", 1],
  ["the zone only restarts", "set services.web.command [new]", 0],
])("when %s, the diff says whether data is discarded", (_, order, count) => {
  const script = `${order}\nforecast\nsettle\ndiff 2`;
  const [, forecast, , done] = ok(simulate(fleetOf(withWeb({ storage: true })), { script })).script;
  for (const { output } of [forecast, done]) {
    expect(output).toMatch(/^ {2}[~-] web /m);
    expect(output.replace(/\s+/g, " ").match(/\(discards its data\)/g) ?? []).toHaveLength(count);
  }
});

test("a zone that stays in service without its disk discards its data", () => {
  const { parent } = planned(withWeb({ storage: true }), withWeb({ storage: true }));
  const child = asJson(parent);
  delete child.sleds.a.zones[0].disk_id;
  child.sleds.a.zones[0].started_at++;
  expect(diff(parent, child).sleds[0].zones).toMatchObject([{ action: "restart", discards_data: true }]);
  expect(diff(child, parent).sleds[0].zones).toMatchObject([{ action: "restart", discards_data: false }]);
});

test("the longest names and labels stay within 100 columns", () => {
  const [sled, service, file] = ["s", "w", "f"].map((letter) => letter.repeat(63));
  const ports = Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`p${index}`, "auto"]));
  const fleet = (text) => ({
    sleds: { [sled]: { agent: `${sled}:1`, labels: { [text.repeat(200)]: text.repeat(200) } } },
    services: { [service]: { replicas: 1, command: ["x"], ports, files: { [file]: reloading(text) } } },
  });
  const { parent, child, world } = planned(fleet("a"), fleet("b"));
  ok(world.order({ kind: "set_sled", sled, policy: "expunged" }));
  for (const change of [diff(parent, child), diff(child, world.step().blueprint)]) {
    for (const verbose of [false, true])
      expect(diffText(change, { verbose }).filter(({ text }) => text.length > 100)).toEqual([]);
  }
});

test("a huge diff is told by service, and --verbose lists every zone", () => {
  const sleds = Object.fromEntries(Array.from({ length: 60 }, (_, at) => [`s${at}`, { agent: `s${at}:1` }]));
  const { parent, child } = planned(
    { sleds },
    { sleds, services: { web: { replicas: 600, command: ["web"] } } },
  );
  expect(plainText(diffText(diff(parent, child)))).toContain("+ web  600 zones on 60 sleds");
  expect(diffText(diff(parent, child)).length).toBeLessThan(15);
  expect(
    diffText(diff(parent, child), { verbose: true }).filter(({ text }) => text.startsWith("  + web")),
  ).toHaveLength(600);
});

test("a new service shows what was written for it, and none of the schema's defaults", () => {
  const sleds = { a: { agent: "a:1" } };
  const web = { replicas: 0, command: ["web"], health: { command: ["ok"] } };
  const { parent, child } = planned({ sleds }, { sleds, services: { web } });
  expect(plainText(diffText(diff(parent, child))).match(/(?<=^ {4})\S+(?=:)/gm)).toEqual([
    "command",
    "health.command",
    "replicas",
  ]);
});
