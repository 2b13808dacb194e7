// `npm run bench -- [--json] [WORD…]` runs the cases whose names have every word, each in a process of its own.
import { execFileSync } from "node:child_process";
import { availableParallelism, cpus, totalmem } from "node:os";
import { fileURLToPath } from "node:url";
import { SHAPES } from "./fleets.mjs";
import { figure } from "./measure.mjs";

const SIZES = [32, 500, 5000, 50_000];
const shapes = Object.keys(SHAPES).filter((shape) => shape !== "wired");
const databases = ["embedded", "PostgreSQL"];
const planningCase = (sleds, shape) => `planning, ${sleds} sleds, ${shape}`;

const CASES = Object.fromEntries([
  ...shapes.flatMap((shape) =>
    SIZES.map((sleds) => [planningCase(sleds, shape), ["planning", "planning", sleds, shape]]),
  ),
  [planningCase(5000, "wired"), ["planning", "planning", 5000, "wired"]],
  ...shapes.map((shape) => [`storage, ${shape}`, ["controller", "storage", shape]]),
  ...databases.flatMap((kind) =>
    shapes.map((shape) => [`controller, ${kind}, ${shape}`, ["controller", "largeFleet", kind, shape]]),
  ),
  ...databases.map((kind) => [`history, ${kind}`, ["controller", "longHistory", kind]]),
  ["push", ["push", "push"]],
  ["32 real agents", ["agents", "smallFleet"]],
  ["one agent", ["agents", "oneAgent"]],
  ...[1, 10].map((size) => [`artifact cache, files of ${size} KB`, ["artifacts", "buildCache", size * 1000]]),
  ["artifact of 500 MB", ["artifacts", "largeArtifact"]],
]);

function growthOf(results) {
  return shapes.flatMap((shape) =>
    [5000, 50_000].flatMap((sleds) => {
      const [small, large] = [sleds / 10, sleds].map((count) => results[planningCase(count, shape)]);
      const rows = small && large ? large.filter(({ work }) => /^(plan|peak)/.test(work)) : [];
      const against = (row) => small.find(({ work }) => work === row.work).value;
      return rows.length > 0
        ? [
            [
              `growth to ${sleds} sleds, ${shape}`,
              rows.map((row) =>
                figure(row.work, row.value, row.unit, "a tenth of the fleet", against(row), 13),
              ),
            ],
          ]
        : [];
    }),
  );
}

function costOfWiring(results) {
  const [plain, wired] = ["many small", "wired"].map((shape) => results[planningCase(5000, shape)]);
  const rows = plain && wired ? wired.filter(({ work }) => work.startsWith("plan with no change")) : [];
  const against = (row) => plain.find(({ work }) => work === row.work).value;
  return rows.length > 0
    ? [
        [
          "wired against plain",
          rows.map((row) => figure(row.work, row.value, row.unit, "many small", against(row), 3)),
        ],
      ]
    : [];
}

function lineOf(name, { work, value, unit, against, reference, ratio, limit, met }) {
  const round = (number) =>
    Number(number.toPrecision(3)).toLocaleString("en-US", { maximumFractionDigits: 5 });
  const beside = against ? [`${against}: ${round(reference)}`, round(ratio)] : ["", ""];
  return `| ${[name, work, `${round(value)} ${unit}`, ...beside, limit === undefined ? "" : `≤ ${limit}${met ? "" : " **missed**"}`].join(" | ")} |`;
}

const args = process.argv.slice(2);
if (args[0] === "--case") {
  const [file, name, ...given] = CASES[args[1]];
  console.log(JSON.stringify(await (await import(`./${file}.mjs`))[name](...given)));
  process.exit(0);
}

const words = args.filter((word) => word !== "--json");
const machine = `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`;
const results = {};
for (const name of Object.keys(CASES).filter((known) =>
  words.every((word) => new RegExp(`\\b(${word})\\b`).test(known)),
)) {
  console.error(`${name}…`);
  const flags = ["--expose-gc", "--max-old-space-size=12000", fileURLToPath(import.meta.url), "--case", name];
  results[name] = JSON.parse(execFileSync(process.execPath, flags, { stdio: ["ignore", "pipe", "inherit"] }));
}
Object.assign(results, Object.fromEntries([...growthOf(results), ...costOfWiring(results)]));

if (args.includes("--json")) console.log(JSON.stringify({ machine, results }, null, 2));
else {
  const rows = Object.entries(results).flatMap(([name, figures]) =>
    figures.map((row, at) => lineOf(at === 0 ? name : "", row)),
  );
  console.log(
    [
      machine,
      "",
      "| Case | Work | Median | Beside | Ratio | Target |",
      "| --- | --- | --- | --- | --- | --- |",
      ...rows,
    ].join("\n"),
  );
}
