import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { splitUsage } from "../../cli/command.ts";
import { COMMANDS } from "../../cli/commands.ts";
import { buildProgram } from "../../cli/program.ts";
import { prettyLine } from "../../http/log.ts";
import { simulate } from "../../simulator/simulate.ts";
import { MAIN, ROOT } from "../support/constants.ts";
import { idleService, Lab } from "../support/lab.ts";
import { freePorts } from "../support/ports.ts";
import { need, needPrograms } from "../support/programs.ts";
import { fleetOf, ok } from "../support/values.ts";
import { until } from "../support/waiting.ts";

const NASTY = "\u001b[2J\u009b\u0007\r\u202e";
const planner = `"${process.execPath}" "${MAIN}"`;

test("users' control characters never reach the terminal, and a closed pipe is no error", async () => {
  const lab = await Lab.withFleet(["a"]);
  const loud = idleService(1, {
    command: ["sh", "-c", 'echo "$SAY"; exec sleep 600'],
    env: { SAY: NASTY },
    spread: "rack",
  });
  const outputs = [
    await lab.apply({ loud }, { sleds: { a: { labels: { rack: NASTY } } } }, "--comment", NASTY),
  ];
  const [{ id }] = await lab.zones();
  outputs.push(await until(() => lab.ok(`zone logs ${id}`)));
  for (const command of [
    "history --diff -v",
    "history --json",
    "policy show",
    "blueprint show 2",
    "zone explain loud",
    `zone logs ${NASTY}`,
    NASTY,
  ]) {
    const { stdout, stderr } = await lab.run(command);
    outputs.push(stdout + stderr);
  }
  outputs.push(
    prettyLine(
      JSON.stringify({ time: new Date().toISOString(), level: "info", msg: "request", path: NASTY }),
    ),
  );
  for (const output of outputs)
    expect(
      [[...NASTY.replace("[2J", "")].filter((raw) => output.includes(raw)), /\\u001b|\\e/.test(output)],
      output,
    ).toEqual([[], true]);

  const piped = await lab.finish(
    lab.spawnProgram("bash", ["-o", "pipefail", "-c", `${planner} policy show | true`]),
  );
  expect(piped).toEqual({ status: 0, stdout: "", stderr: "" });
});

test("on a terminal there is colour unless NO_COLOR is set, and a question takes its answer", async (context) => {
  need(context, process.platform === "linux", "Linux's script");
  needPrograms(context, "script");
  const lab = await Lab.withFleet(["a"]);
  lab.fleet({ web: idleService(1) });
  const answer = (word, env) => {
    const child = lab.spawnProgram("script", ["-qec", `${planner} apply fleet.yaml`, "/dev/null"], env);
    child.stdin.write(`${word}\n`);
    return lab.finish(child);
  };
  const declined = await answer("n", { NO_COLOR: "1" });
  expect([
    declined.status,
    declined.stdout.includes("Nothing was changed"),
    declined.stdout.includes("\u001b[32m"),
  ]).toEqual([1, true, false]);
  const accepted = await answer("y");
  expect([accepted.status, accepted.stdout.includes("\u001b[32m+ service web")]).toEqual([0, true]);
});

test("each common mistake gets one helpful line", async () => {
  const lab = await Lab.withFleet(["alpha"]);
  await lab.ok(`policy set ${lab.fleet({ web: idleService(1) })}`);
  const remote = { PLANNER_TOKEN: "wrong", PLANNER_AGENT_TOKEN: "token" };
  const mistakes = {
    stauts: "Did you mean status?",
    "stauts --json": '{"error_code":"invalid_request","message":"unknown command',
    "artifact build alpha": "There is no alpha/artifact.yaml. Write one such as",
    [`status --server ${lab.agents.alpha.url}`]: "is not a controller",
    "sled drain alpah": 'Did you mean "alpha"?',
    "service restart wbe --yes": 'Did you mean "web"?',
    "blueprint show 7": 'no blueprint "7"',
    "apply absent.yaml": "Cannot read absent.yaml: no such file",
    "converge --timeout 5": "must be a duration with a unit",
    [`status --server 127.0.0.1:${await freePorts()}`]: "nothing listens there",
    [`status --server ${lab.controller.url}`]: "does not accept the token",
    [`agent --name b --dir b --listen ${new URL(lab.controller.url).host}`]: "the port is in use",
    "agent --name alpha --dir alpha": "An agent is running on",
    "backup fleet.yaml/inner": "Cannot write fleet.yaml/inner: part of that path is not a folder",
    "init fleet.yaml": "exists already",
  };
  for (const [command, message] of Object.entries(mistakes)) {
    const { status, stderr } = await lab.run(command, remote);
    expect([status, stderr.replace("\n(", " (").trim().split("\n")], command).toEqual([
      1,
      [expect.stringContaining(message)],
    ]);
  }
});

test("a history whose diffs cannot be had is an error, not a history without changes", async () => {
  const server = createServer(({ url }, response) => {
    const isHistory = url.startsWith("/v1/history");
    const history = { items: [{ generation: 2, id: "id" }], next_page: null };
    response.statusCode = isHistory ? 200 : 503;
    response.end(JSON.stringify(isHistory ? history : { error_code: "unavailable", message: "It is away." }));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const env = { PLANNER_SERVER: `127.0.0.1:${server.address().port}`, PLANNER_TOKEN: "token" };
  expect(await new Lab().run("history --diff --json", env)).toMatchObject({ status: 1, stdout: "" });
});

test.each(COMMANDS)("the example of `$usage` is a call of that command", ({ usage, example }) => {
  const called = [];
  const program = buildProgram();
  const disarm = (command, words) => {
    command.exitOverride();
    if (command.commands.length === 0) command.action(() => void called.push(words));
    for (const inner of command.commands) disarm(inner, [...words, inner.name()]);
  };
  disarm(program, []);
  program.parse(example.replace(/ [<>].*/, "").match(/'[^']*'|\S+/g), { from: "user" });
  expect(called).toEqual([splitUsage(usage).words]);
});

test("completion offers commands and their options, in bash and in zsh", async (context) => {
  needPrograms(context, "bash", "zsh");
  const lab = new Lab();
  for (const shell of ["bash", "zsh"]) lab.write(shell, await lab.ok(`completion ${shell}`));
  const offers = (...words) =>
    String(
      execFileSync(
        "bash",
        [
          "-c",
          `source ./bash; COMP_WORDS=(planner ${words.join(" ")}); COMP_CWORD=${words.length}; _planner; echo \${COMPREPLY[@]}`,
        ],
        { cwd: lab.dir },
      ),
    ).trim();
  expect([offers("bl"), offers("--state", "x", "sled", "dr"), offers("sled", "expunge", "b", "--f")]).toEqual(
    ["blueprint", "drain", "--force"],
  );
  const script =
    "source ./zsh; echo $_comps[planner]; COMP_WORDS=(planner sled dr); COMP_CWORD=2; compgen -F _planner -- dr";
  expect((await lab.finish(lab.spawnProgram("zsh", ["-f", "-c", script]))).stdout).toMatch(
    /_planner\n[\s\S]*drain/,
  );
});

test("every example, and every fleet file in the manual, converges in the simulator", () => {
  const textsIn = (folder, ending) =>
    readdirSync(ROOT + folder)
      .filter((name) => name.endsWith(ending))
      .map((name) => readFileSync(`${ROOT}${folder}/${name}`, "utf8"));
  const inManual = textsIn("docs", ".md").flatMap((page) =>
    [...page.matchAll(/```yaml\n(sleds:[^`]*)```/g)].map(([, text]) => text),
  );
  expect(
    [...textsIn("examples", ".yaml"), ...inManual].map((text) => ok(simulate(fleetOf(text))).converged),
  ).toEqual(Array(6).fill(true));
});
