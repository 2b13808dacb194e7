import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { FLEET_SECRET, MAIN } from "./constants.ts";
import { linkCommand } from "./link-command.ts";
import { hasPostgres, Postgres } from "./postgres.ts";

/** Makes what is slow to make once: the linked command, an embedded database to copy, and a PostgreSQL. */
export async function setup(project) {
  const template = mkdtempSync(join(tmpdir(), "planner-template-"));
  const env = { PATH: process.env.PATH, PLANNER_FLEET_SECRET: FLEET_SECRET };
  const [postgres] = await Promise.all([
    hasPostgres() ? Postgres.start() : undefined,
    promisify(execFile)(process.execPath, [MAIN, "--state", template, "target", "show"], { env }),
    linkCommand(),
  ]);
  project.provide("template", template);
  project.provide("postgresPort", postgres?.port);
  return () => {
    postgres?.remove();
    rmSync(template, { recursive: true, force: true });
  };
}
