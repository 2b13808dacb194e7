import { readFileSync } from "node:fs";
import { typesFor } from "client-generator";
import { describe, expect, test } from "vitest";
import { generatedFiles } from "../../scripts/generated-files.mjs";
import { ADMIN_TOKEN, ROOT } from "../support/constants.ts";
import { Lab, pageOf } from "../support/lab.ts";
import { until } from "../support/waiting.ts";
import { lintOpenApi } from "./openapi-rules.ts";

const documentOf = (server) => JSON.parse(readFileSync(`${ROOT}schema/openapi/${server}.json`, "utf8"));

test.each(Object.entries(generatedFiles()))("%s is what `npm run generate` would write", (path, content) => {
  expect(readFileSync(ROOT + path, "utf8")).toBe(content);
});

test.each(["controller", "agent"])("the %s's document is friendly to generators", (server) => {
  expect([...lintOpenApi(documentOf(server))]).toEqual([]);
});

describe("each rule can fail", () => {
  const operation = (it) => it.paths["/v1/zones"].get;
  const zone = (it) => it.components.schemas.ZoneView;
  test.each([
    ["kebab-case paths", (it) => Object.assign(it.paths, { "/v1/sled_list": {} })],
    ["PascalCase types", (it) => Object.assign(it.components.schemas, { zone_view: {} })],
    ["snake_case operations", (it) => Object.assign(operation(it), { operationId: "listZones" })],
    ["snake_case parameters", (it) => Object.assign(operation(it).parameters[0], { name: "pageSize" })],
    ["snake_case properties", (it) => Object.assign(zone(it).properties, { zoneId: {} })],
    ["snake_case values", (it) => it.components.schemas.Disposition.enum.push("in-service")],
    ["_id, never _uuid", (it) => Object.assign(zone(it).properties, { sled_uuid: {} })],
    [
      "no unlike unions",
      (it) =>
        Object.assign(zone(it).properties, {
          port: { anyOf: [{ type: "string" }, { $ref: "#/components/schemas/Zone" }] },
        }),
    ],
    [
      "204, not null",
      (it) =>
        Object.assign(operation(it).responses[200].content["application/json"], { schema: { type: "null" } }),
    ],
    ["no markup", (it) => Object.assign(zone(it), { description: "See {@link Zone}." })],
  ])("%s", (rule, spoil) => {
    const document = documentOf("controller");
    spoil(document);
    expect([...lintOpenApi(document)].map(([broken]) => broken)).toEqual([rule]);
  });
});

test("a client generated from the served document compiles, and drives one full loop", async () => {
  const lab = await Lab.withFleet(["a"]);
  const served = await lab.controller.get("/v1/openapi.json");
  expect([served, await lab.agents.a.get("/v1/openapi.json")]).toEqual([
    documentOf("controller"),
    documentOf("agent"),
  ]);

  lab.write("client/api.d.ts", await typesFor(served));
  lab.write(
    "client/drive.mts",
    readFileSync(new URL("drive.mts", import.meta.url), "utf8").replace(
      "openapi-fetch",
      `${ROOT}node_modules/openapi-fetch/dist/index.mjs`,
    ),
  );
  const flags = [
    "--ignoreConfig",
    "--strict",
    "--skipLibCheck",
    "--module",
    "nodenext",
    "--target",
    "es2022",
  ];
  expect(
    await lab.finish(lab.spawnProgram(`${ROOT}node_modules/.bin/tsc`, [...flags, "client/drive.mts"])),
  ).toMatchObject({ status: 0, stdout: "" });

  const { drive } = await import(lab.path("client/drive.mjs"));
  const zone = await drive(lab.controller.url, ADMIN_TOKEN, lab.agents.a.url, [
    process.execPath,
    `${ROOT}examples/hello/server.mjs`,
  ]);
  expect(await until(() => pageOf(zone))).toContain("on sled a");
});
