import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { transcriptOf } from "../../simulator/script/run-script.ts";
import { simulate } from "../../simulator/simulate.ts";
import { fleetOf, ok } from "../support/values.ts";

// Each file has a fleet, a line of dashes, and a script with its output. `vitest -u` rewrites the output.

const folder = new URL(".", import.meta.url).pathname;

test.each(readdirSync(folder).filter((name) => name.endsWith(".txt")))("%s", async (name) => {
  const [fleet, script] = readFileSync(folder + name, "utf8").split("\n---\n");
  const result = ok(simulate(fleetOf(fleet), { script, scriptName: name }));
  await expect(`${fleet}\n---\n${transcriptOf(result.script)}`).toMatchFileSnapshot(folder + name);
});
