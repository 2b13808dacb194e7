import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { buildProgram } from "../../cli/program.ts";
import { ROOT } from "../support/constants.ts";
import { commandBreaks } from "./command-breaks.ts";
import { openApiBreaks } from "./openapi-breaks.ts";

// The comparisons themselves: each kind of break is found, and no addition is taken for one.

const DOCUMENT = readFileSync(`${ROOT}schema/openapi/controller.json`, "utf8");

function breaksAfter(edit) {
  const today = JSON.parse(DOCUMENT);
  edit({ ...today.components.schemas, paths: today.paths, zones: today.paths["/v1/zones"].get });
  return openApiBreaks(JSON.parse(DOCUMENT), today).join("\n");
}

test.each([
  ["GET /v1/zones is gone", ({ paths }) => delete paths["/v1/zones"]],
  ["another operation id", ({ zones }) => Object.assign(zones, { operationId: "zones" })],
  ["now needs a token", ({ paths }) => delete paths["/v1/health"].get.security],
  ["query.limit is gone", ({ zones }) => zones.parameters.shift()],
  ["query.limit is now required", ({ zones }) => Object.assign(zones.parameters[0], { required: true })],
  ["has a lower maximum", ({ zones }) => zones.parameters[0].schema.maximum--],
  ["has a higher minimum", ({ zones }) => zones.parameters[0].schema.minimum++],
  ["has another default", ({ zones }) => zones.parameters[0].schema.default++],
  ["no longer answers 404", ({ zones }) => delete zones.responses[404]],
  ["404 not_found", ({ zones }) => Object.assign(zones.responses[404], { description: "gone: Gone." })],
  ["pid is gone", ({ ZoneView }) => delete ZoneView.properties.pid],
  ["id may now be absent", ({ ZoneView }) => ZoneView.required.shift()],
  [
    "was string, and is integer",
    ({ ZoneView }) => Object.assign(ZoneView.properties.address, { type: "integer" }),
  ],
  [
    "can now be null",
    ({ ZoneView }) => Object.assign(ZoneView.properties.address, { type: ["string", "null"] }),
  ],
  ["can no longer be in_service", ({ Disposition }) => Disposition.enum.shift()],
  ["can no longer be no_place", ({ Wait }) => Wait.oneOf.shift()],
  ["<no_place>.tallies is gone", ({ Wait }) => delete Wait.oneOf[0].properties.tallies],
  ["pool is now required", ({ ServiceSpec }) => Object.assign(ServiceSpec, { required: ["pool"] })],
  [
    "has another pattern",
    ({ ServiceSpec }) => Object.assign(ServiceSpec.properties.pool, { pattern: "^a$" }),
  ],
  [
    "takes only some values",
    ({ ServiceSpec }) => Object.assign(ServiceSpec.properties.pool, { enum: ["a"] }),
  ],
])("a route's break is found: %s", (message, edit) => {
  expect(breaksAfter(edit)).toContain(message);
});

test("additions to the routes break nothing", () => {
  const add = ({ paths, zones, ZoneView, ServiceSpec, Disposition, Wait }) => {
    paths["/v1/new"] = paths["/v1/zones"];
    zones.parameters.push({ name: "new", in: "query", required: false, schema: { type: "string" } });
    zones.parameters[0].schema.maximum++;
    ZoneView.properties.new = { type: "string" };
    ZoneView.required.push("new");
    ServiceSpec.properties.new = { type: "string" };
    ServiceSpec.properties.pool = { anyOf: [ServiceSpec.properties.pool, { type: "string", const: "*" }] };
    Disposition.enum.push("new");
    Wait.oneOf.push({ type: "object", properties: { code: { type: "string", const: "new" } } });
  };
  expect(breaksAfter(add)).toBe("");
});

function commandBreaksAfter(edit) {
  const today = buildProgram();
  const command = (name) => today.commands.find((it) => it.name() === name);
  const option = (name, long) => (command(name) ?? today).options.find((it) => it.long === long);
  edit({ command, option });
  return [...commandBreaks(buildProgram(), today)];
}

test.each([
  ["planner apply is gone", ({ command }) => command("apply").name("deploy")],
  ["planner status needs more arguments", ({ command }) => command("status").argument("<service>")],
  ["planner plan takes fewer arguments", ({ command }) => command("plan").registeredArguments.pop()],
  ["planner plan --lose is gone", ({ command }) => command("plan").options.shift()],
  ["planner apply now needs --comment", ({ option }) => option("apply", "--comment").makeOptionMandatory()],
  ["planner apply --timeout has another default", ({ option }) => option("apply", "--timeout").default("1m")],
  ["planner apply --comment is no longer -m", ({ option }) => delete option("apply", "--comment").short],
  ["planner plan --lose can no longer be repeated", ({ option }) => option("plan", "--lose").argParser()],
  [
    "planner serve --log-level takes fewer values",
    ({ option }) => option("serve", "--log-level").choices(["info"]),
  ],
  ["planner --state no longer reads PLANNER_STATE", ({ option }) => option("", "--state").env("STATE")],
])("a command's break is found: %s", (message, edit) => {
  expect(commandBreaksAfter(edit)).toEqual([message]);
});

test("additions to the commands break nothing", () => {
  const add = ({ command }) => {
    command("status").argument("[service]").option("--watch");
    command("zone").command("new");
  };
  expect(commandBreaksAfter(add)).toEqual([]);
});
