import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { z } from "zod";
import { buildProgram } from "../../cli/program.ts";
import { openApiOf } from "../../http/openapi.ts";
import * as library from "../../index.ts";
import { AGENT_API } from "../../schema/api/agent-api.ts";
import { CONTROLLER_API } from "../../schema/api/controller-api.ts";
import { Manifest } from "../../schema/artifact.ts";
import { FAILURES } from "../../schema/failure.ts";
import { ROOT } from "../support/constants.ts";
import { released } from "../support/released.ts";
import { commandBreaks } from "./command-breaks.ts";
import { openApiBreaks } from "./openapi-breaks.ts";
import { schemaBreaks } from "./schema-breaks.ts";

// A program that was written against the release keeps working: what it names is still there.

const SERVERS = { controller: CONTROLLER_API, agent: AGENT_API };

test.for(Object.keys(SERVERS))("the %s has every released route and field", async (server, context) => {
  const was = JSON.parse((await released(context)).read(`schema/openapi/${server}.json`));
  expect(openApiBreaks(was, openApiOf(server, SERVERS[server]))).toEqual([]);
});

test.for(Object.keys(SERVERS))("no route of the %s asks for more rights", async (server, context) => {
  const module = await (await released(context)).load(`schema/api/${server}-api.ts`);
  const rank = (route) => ["anyone", "viewer", "admin"].indexOf(route?.access);
  const stricter = Object.entries(module[`${server.toUpperCase()}_API`]).filter(
    ([key, route]) => rank(SERVERS[server][key]) > rank(route),
  );
  expect(stricter.map(([key]) => key)).toEqual([]);
});

test("every released error code has its status", async (context) => {
  const was = await (await released(context)).load("schema/failure.ts");
  const statuses = (table) => Object.entries(table).map(([code, { status }]) => `${code} ${status}`);
  expect(statuses(FAILURES)).toEqual(expect.arrayContaining(statuses(was.FAILURES)));
});

test("every released command and flag is there", async (context) => {
  const was = await (await released(context)).load("cli/program.ts");
  expect([...commandBreaks(was.buildProgram(), buildProgram())]).toEqual([]);
});

test("the fleet file's JSON Schema takes all that the released one did", async (context) => {
  const was = JSON.parse((await released(context)).read("schema/fleet.schema.json"));
  const is = JSON.parse(readFileSync(`${ROOT}schema/fleet.schema.json`, "utf8"));
  expect(schemaBreaks(was, is, "sent", "fleet")).toEqual([]);
});

test("the package has its released entry points, and every export is of its kind", async (context) => {
  const release = await released(context);
  const { name, type, bin, exports } = JSON.parse(release.read("package.json"));
  expect(JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"))).toMatchObject({ name, type, bin, exports });
  const kinds = (module) =>
    Object.entries(module).map(
      ([key, value]) => `${key}: ${value instanceof z.ZodType ? "schema" : typeof value}`,
    );
  expect(kinds(library)).toEqual(expect.arrayContaining(kinds(await release.load("index.ts"))));
});

test("the exported schemas and the manifest's take what they took, and give what they gave", async (context) => {
  const release = await released(context);
  const before = {
    ...(await release.load("index.ts")),
    Manifest: (await release.load("schema/artifact.ts")).Manifest,
  };
  const after = { ...library, Manifest };
  const names = Object.keys(before).filter((name) => before[name] instanceof z.ZodType);
  const breaks = names.flatMap((name) =>
    Object.entries({ sent: "input", received: "output" }).flatMap(([use, io]) => {
      const [was, is] = [before, after].map((it) => z.toJSONSchema(it[name], { io, unrepresentable: "any" }));
      return schemaBreaks(was, is, use, name);
    }),
  );
  expect({ compared: names.length, breaks }).toEqual({ compared: 8, breaks: [] });
});
