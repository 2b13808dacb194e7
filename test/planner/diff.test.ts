import { expect, test } from "vitest";
import { z } from "zod";
import { diff } from "../../planner/diff/diff.ts";
import { jsonPatch } from "../../planner/diff/json-patch.ts";
import { Sled, Zone } from "../../schema/blueprint.ts";
import { Fleet } from "../../schema/fleet.ts";
import { World } from "../../simulator/world.ts";
import { diffText } from "../../text/diff-text.ts";
import { plainText } from "../../text/layout.ts";
import { asJson, fleetOf, ok } from "../support/values.ts";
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
  return { parent, child: world.step().blueprint };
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
