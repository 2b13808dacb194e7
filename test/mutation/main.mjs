// Plants each small mistake in the planner's safety code in turn, and sees whether a test notices.
// Arguments narrow it to the files whose paths contain one of them.
import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { runInThisContext } from "node:vm";
import { build } from "rolldown";
import { tests } from "./collect-tests.mjs";
import { instrument } from "./instrument.mjs";
import { mutation } from "./switchboard.mjs";

const MIN_SCORE = 0.9;
const GROUPS = {
  evidence: /^planner\/view\/(evidence|stage|rollout|last-proven)\.ts$/,
  gate: /^planner\/gate\//,
  check: /^planner\/check\//,
};
const TEST_FOLDERS = ["test/planner", "test/scenarios"];
/** These are about other code, and would only slow each survivor down. */
const SKIPPED_TESTS = ["diff.test.ts", "plan.test.ts"];
/** The check is to stand by itself, so its mutants meet only these tests, and other mutants only the rest. */
const CHECK_TESTS = "test/planner/check.test.ts";

const root = fileURLToPath(new URL("../..", import.meta.url));
const bundle = join(root, ".cache/mutation/tests.mjs");
const filters = process.argv.slice(2);
const groupOf = (file) => Object.keys(GROUPS).find((name) => GROUPS[name].test(file));

/** One module, with the tests, the source and every mutant in it. */
async function compile() {
  const mutants = [];
  const entry = TEST_FOLDERS.flatMap((folder) =>
    readdirSync(join(root, folder))
      .filter((name) => name.endsWith(".test.ts") && !SKIPPED_TESTS.includes(name))
      .map((name) => `import ${JSON.stringify(join(root, folder, name))};`),
  );
  const plugin = {
    name: "mutants",
    resolveId(id) {
      if (id === "vitest") return { id: new URL("collect-tests.mjs", import.meta.url).href, external: true };
      return id === "\0tests" ? id : /^[./]/.test(id) ? null : { id, external: true };
    },
    load: (id) => (id === "\0tests" ? entry.join("\n") : null),
    transform(source, id) {
      const file = relative(root, id);
      const isMutated =
        groupOf(file) && (filters.length === 0 || filters.some((part) => file.includes(part)));
      if (isMutated) return instrument(file, source, mutants);
      const label = file.endsWith(".test.ts") ? `globalThis.testFile = ${JSON.stringify(file)};` : "";
      return label + source.replaceAll("import.meta.url", JSON.stringify(pathToFileURL(id).href));
    },
  };
  await build({
    input: "\0tests",
    plugins: [plugin],
    platform: "node",
    treeshake: false,
    output: { file: bundle },
  });
  return mutants;
}

async function loadTests() {
  await import(`${pathToFileURL(bundle)}?${mutation.active}`);
  return tests.splice(0);
}

/** Only `vm` can interrupt a loop that never ends. */
async function runWithin(timeoutMs, { run }) {
  globalThis.runTest = run;
  await runInThisContext("runTest()", { timeout: Math.ceil(timeoutMs) });
}

/** Runs each test with no mutant, to learn how long it takes and which mutants it could notice. */
async function survey(suite) {
  for (const test of suite) {
    mutation.reached = new Set();
    const startMs = performance.now();
    await runWithin(60_000, test).catch((cause) => {
      throw new Error(`"${test.name}" fails with no mutant`, { cause });
    });
    Object.assign(test, { durationMs: performance.now() - startMs, reached: mutation.reached });
  }
  return suite.sort((a, b) => a.durationMs - b.durationMs);
}

async function judge(id, suite) {
  const isInCheck = groupOf(mutants[id].file) === "check";
  for (const test of suite.filter(
    ({ file, reached }) => reached.has(id) && (file === CHECK_TESTS) === isInCheck,
  )) {
    try {
      await runWithin(2000 + 10 * test.durationMs, test);
    } catch (error) {
      // The next mutant is this one's neighbour, so the same test is the likeliest to catch it.
      suite.unshift(...suite.splice(suite.indexOf(test), 1));
      return error.code === "ERR_SCRIPT_EXECUTION_TIMEOUT" ? "timed out" : "failed";
    }
  }
  return "survived";
}

/** A mutant in a module's constants takes effect only if the module is loaded again. */
async function judgeReloaded(id) {
  const suite = await loadTests().catch(() => undefined);
  if (!suite) return "failed";
  return judge(
    id,
    suite.map((test) => ({ ...test, durationMs: 1000, reached: new Set([id]) })),
  );
}

function printSurvivors(mutants) {
  const brief = (code) => code.replace(/\s+/g, " ").replace(/^(.{70}).{4,}(.{30})$/, "$1…$2");
  const survivors = mutants.filter(({ outcome }) => outcome === "survived");
  let lastPlace;
  for (const survivor of survivors.sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line)) {
    const place = `${survivor.file}:${survivor.line}`;
    if (place !== lastPlace) console.log(`${place}  ${survivor.sourceLine}`);
    console.log(`    ${brief(survivor.original)}  →  ${brief(survivor.replacement)}`);
    lastPlace = place;
  }
}

function printScores(mutants) {
  for (const name of Object.keys(GROUPS)) {
    const outcomes = mutants.filter(({ file }) => groupOf(file) === name).map(({ outcome }) => outcome);
    if (outcomes.length === 0) continue;
    const count = (wanted) => outcomes.filter((outcome) => outcome === wanted).length;
    const caught = outcomes.length - count("survived");
    const score = caught / outcomes.length;
    console.log(
      `${name}: ${caught} of ${outcomes.length} caught (${(100 * score).toFixed(1)}%), ${count("timed out")} by a time-out`,
    );
    if (score < MIN_SCORE) process.exitCode = 1;
  }
}

globalThis.mutation = mutation;
const mutants = await compile();
if (mutants.length === 0) throw new Error(`No mutated file's path contains ${filters.join(" or ")}.`);
const loaded = await loadTests();
const reachedOnLoad = mutation.reached;
const suite = await survey(loaded);
console.error(`${mutants.length} mutants, ${suite.length} tests`);
for (const [id, mutant] of mutants.entries()) {
  mutation.active = id;
  mutant.outcome = await (reachedOnLoad.has(id) ? judgeReloaded(id) : judge(id, suite));
  if (id % 250 === 249) console.error(`${id + 1} done`);
}
printSurvivors(mutants);
printScores(mutants);
// Without this, a test that had stopped being repeatable would pass for one that catches everything.
mutation.active = -1;
await survey(suite);
console.log(
  `${Math.round(process.uptime())} s, ${Math.round(process.cpuUsage().user / 1e6)} s of them on a core`,
);
