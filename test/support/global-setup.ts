import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { FLEET_SECRET, MAIN } from "./constants.ts";
import { hasPostgres, Postgres } from "./postgres.ts";

/** Makes what is slow to make once: an embedded database to copy, and a throwaway PostgreSQL. */
export async function setup(project) {
  const template = mkdtempSync(join(tmpdir(), "planner-template-"));
  const env = { PATH: process.env.PATH, PLANNER_FLEET_SECRET: FLEET_SECRET };
  execFileSync(process.execPath, [MAIN, "--state", template, "target", "show"], { env, stdio: "ignore" });
  const postgres = hasPostgres() ? await Postgres.start() : undefined;
  project.provide("template", template);
  project.provide("postgresPort", postgres?.port);
  return () => {
    postgres?.remove();
    rmSync(template, { recursive: true, force: true });
  };
}
