import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { ROOT } from "../support/constants.ts";
import { Lab } from "../support/lab.ts";
import { released } from "../support/released.ts";

const PROGRAM = readFileSync(new URL("released-program.mts", import.meta.url), "utf8");
const FLAGS = ["--ignoreConfig", "--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2022"];

/** Compiles the program with this package installed, and returns what it prints. */
async function runAgainst(packageDir) {
  const lab = new Lab();
  mkdirSync(lab.path("node_modules"));
  symlinkSync(packageDir, lab.path("node_modules/sled-planner"));
  lab.write("program.mts", PROGRAM);
  const compiled = await lab.finish(
    lab.spawnProgram(`${ROOT}node_modules/.bin/tsc`, [...FLAGS, "program.mts"]),
  );
  expect(compiled).toMatchObject({ status: 0, stdout: "" });
  const ran = await lab.finish(lab.spawnProgram(process.execPath, ["program.mjs"]));
  expect(ran).toMatchObject({ status: 0, stderr: "" });
  return JSON.parse(ran.stdout);
}

test("a program that uses every released export compiles, and prints what it printed", async (context) => {
  const release = await released(context);
  const namesIn = (source) =>
    source
      .match(/(?<=(?:ex|im)port (?:type )?\{)[^}]+/g)
      .join()
      .match(/\b(?!type\b)\w+/g);
  expect(namesIn(PROGRAM).sort()).toEqual(namesIn(release.read("index.ts")).sort());
  expect(await runAgainst(ROOT)).toEqual(await runAgainst(release.dir));
});
