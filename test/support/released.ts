import { execFile, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { tryLock } from "../../system/file-lock.ts";
import { ROOT } from "./constants.ts";
import { need } from "./programs.ts";
import { until } from "./waiting.ts";

/** Release 0.1. What was written against it, or stored by it, must go on working. */
const COMMIT = "c91a001f3011f3eb84290c477ae7da2684984dff";
const HOME = `${ROOT}.cache/released/${COMMIT}`;

// Inside a node_modules folder, so that Vitest leaves its modules to Node. Its dependencies are found
// further up, and so are today's.
const DIR = `${HOME}/node_modules/sled-planner`;

const RELEASED = {
  /** The package's root. */
  dir: DIR,
  /** Its command, for a Lab's `main`. */
  main: `${DIR}/dist/cli/main.js`,
  /** One of its modules, by the path that the source had in that release, such as "planner/plan.ts". */
  load: (path) => import(`${DIR}/dist/${path.replace(/\.tsx?$/, ".js")}`),
  read: (path) => readFileSync(join(DIR, path), "utf8"),
};

/** The released package, built from the git history on first use. Without that history the test is skipped. */
export async function released(context) {
  if (!existsSync(DIR)) {
    const isInHistory = spawnSync("git", ["cat-file", "-e", COMMIT], { cwd: ROOT }).status === 0;
    need(context, isInHistory, `commit ${COMMIT.slice(0, 7)} in the git history (git fetch --unshallow)`);
    mkdirSync(dirname(DIR), { recursive: true });
    const unlock = await until(() => tryLock(`${DIR}.lock`), 120_000);
    try {
      if (!existsSync(DIR)) await build();
    } finally {
      unlock();
    }
  }
  return RELEASED;
}

/** Builds in a draft that is renamed when whole, so that a build cut short never passes for the release. */
async function build() {
  const draft = `${HOME}/draft`;
  const run = (program, args, cwd = draft) => promisify(execFile)(program, args, { cwd });
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft);
  await run("git", ["archive", "--output", `${HOME}/source.tar`, COMMIT], ROOT);
  await run("tar", ["-xf", `${HOME}/source.tar`]);
  // Unchecked: a dependency's newer types are no fault of the release.
  await run(`${ROOT}node_modules/.bin/tsc`, ["--noCheck"]);
  renameSync(draft, DIR);
}
