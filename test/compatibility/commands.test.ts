import { expect, test } from "vitest";
import { splitUsage } from "../../cli/command.ts";
import { writeSource } from "../artifacts/archives.ts";
import { LINKED_MAIN } from "../support/constants.ts";
import { idleService, Lab, postgresUrl } from "../support/lab.ts";
import { released } from "../support/released.ts";

/** These run until they are stopped, or print what a module does. The upgrade tests start the servers. */
const NOT_COMPARED = ["agent", "artifact pull", "artifact run", "demo", "serve"];

/** Every path in a JSON value, with the type that stands there. */
function shapeOf(value, path = "") {
  if (Array.isArray(value)) return [`${path}: array`, ...value.flatMap((item) => shapeOf(item, `${path}[]`))];
  if (typeof value !== "object" || value === null)
    return [`${path}: ${value === null ? null : typeof value}`];
  // A key that is an id or a digest is data, not a field.
  return Object.entries(value).flatMap(([key, inner]) =>
    shapeOf(inner, `${path}.${/^[0-9a-f-]{32,}$/.test(key) ? "*" : key}`),
  );
}

/** Runs every command as a script would. Returns a line for each status, error code and JSON field. */
async function transcriptOf(main, context) {
  const lab = new Lab({ main, database: await postgresUrl(context) });
  await Promise.all([lab.serve(), lab.startAgent("a"), lab.startAgent("b")]);
  const lines = new Set();
  const run = async (command, ...rest) => {
    const { status, stdout, stderr } = await lab.run([...command.split(" "), ...rest, "--json", "--yes"]);
    const document = JSON.parse(stdout || stderr.trim().split("\n").at(-1));
    const facts = [`status ${status} ${document.error_code ?? ""}`, ...shapeOf(document)];
    for (const fact of facts) lines.add(`${command} | ${fact}`);
    return document;
  };
  const runAll = async (...commands) => {
    for (const command of commands) await run(command);
  };
  const fleetWith = (replicas) =>
    lab.fleet({ web: idleService(replicas, { artifact: "web@1", ports: { http: "auto" } }) });

  writeSource(lab, "1", "one");
  lab.write("script.txt", "zones\n");
  await runAll("init starter.yaml", "simulate starter.yaml --script script.txt", "completion bash");
  await runAll("artifact build web", "artifact list", "artifact show web@1", "artifact download web@1");
  fleetWith(1);
  await runAll("plan fleet.yaml --exit-code", "apply fleet.yaml", "status --exit-code", "plan --lose a");
  const { generation } = await run("target show");
  fleetWith(2);
  await runAll("policy set fleet.yaml", "policy show", "inventory collect", "inventory show");
  await runAll("blueprint create", "blueprint list", "blueprint show latest", "blueprint check latest");
  await runAll("blueprint diff --exit-code", "blueprint diff --patch", "blueprint replay latest");
  await runAll(
    "target pause",
    "target set latest",
    "execute",
    "target resume",
    "converge",
    "execute --state state",
  );
  await runAll("service restart web", "history --diff", "auto on", "auto off", "zone explain web");
  const [{ id }] = await run("zone list");
  for (const command of ["zone logs", "zone hold"]) await run(command, id);
  await run("zone claims");
  for (const command of ["zone release", "zone expunge"]) await run(command, id);
  await run("revert", String(generation));
  await runAll("token create screen", "token list", "token revoke screen", "artifact prune");
  await runAll("sled list", "sled token a", "disk list", "sled cordon b", "sled uncordon b", "sled drain b");
  await runAll("converge --timeout 2m", "disk expunge b d0");
  await lab.agents.b.stop();
  await runAll("stop-zones --dir b", "sled expunge b", "converge --timeout 3m", "sled readmit b");
  await runAll("backup fleet.backup", "restore fleet.backup", "zone logs nothing", "apply starter.missing");
  await run("restore fleet.backup --database", await postgresUrl(context));
  return [...lines];
}

test("every command gives the released exit status and JSON fields", { tags: ["long"] }, async (context) => {
  const release = await released(context);
  const [was, is] = await Promise.all([release.main, LINKED_MAIN].map((main) => transcriptOf(main, context)));
  expect(was.filter((line) => !is.includes(line))).toEqual([]);

  const { COMMANDS } = await release.load("cli/commands.ts");
  const names = COMMANDS.map(({ usage }) => splitUsage(usage).words.join(" "));
  const hasSucceeded = (name) => was.some((line) => line.startsWith(`${name} `) && /status [02]/.test(line));
  expect(names.filter((name) => !hasSucceeded(name)).sort()).toEqual(NOT_COMPARED);
});
