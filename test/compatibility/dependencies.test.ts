import { readFileSync } from "node:fs";
import { expect, inject, test } from "vitest";
import { digestOf } from "../../base/digest.ts";
import { revisionOf } from "../../schema/service.ts";
import { Lab } from "../support/lab.ts";
import { fleetOf } from "../support/values.ts";

// The release is built with today's dependencies, so a change in one of them moves both builds alike,
// and no comparison shows it. These are the values that the release gave with its own.

test("the embedded database is of the released PostgreSQL version, since another cannot open its folder", () => {
  expect(readFileSync(`${inject("template")}/database/PG_VERSION`, "utf8")).toBe("19\n");
});

test("a revision has its released digest", () => {
  const { services } = fleetOf(
    "services: { web: { replicas: 1, command: [web], env: { b: 東京, B: 1.50 }, resources: { cpu: 0.1 } } }",
  );
  expect(digestOf(revisionOf(services.web, 0))).toBe("e90106f5a0f2209111215021a5fee0c7");
});

test("an artifact has its released integrity", { tags: ["long"] }, async () => {
  const lab = Lab.withState();
  lab.write("web/artifact.yaml", "name: web\nversion: 1\n");
  // Too long for a plain tar header.
  lab.write(`web/${"é".repeat(60)}`, "one");
  expect((await lab.json("artifact build web")).integrity).toBe(
    "sha256-ebeknuNFVWfdB6opy/ND8fPs0SrL8Zs3K8W7u++fQj0=",
  );
});
