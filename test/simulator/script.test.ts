import fc from "fast-check";
import { expect, test } from "vitest";
import { COMMANDS, runScript } from "../../simulator/script/run-script.ts";
import { simulate } from "../../simulator/simulate.ts";
import { World } from "../../simulator/world.ts";
import { runs } from "../properties/runs.ts";
import { allZones, fleetOf, ok } from "../support/values.ts";

const FLEET = fleetOf({
  sleds: { a: { agent: "a:1" }, b: { agent: "b:1" } },
  services: {
    web: { replicas: 2, command: ["web", "v1"], ports: { main: "auto" } },
    db: { replicas: 1, command: ["db"], storage: true },
  },
});

function settled(fleet = FLEET) {
  const world = new World("1");
  ok(world.order({ kind: "set_fleet", fleet, allowDataLoss: false }));
  world.settle();
  return { world, history: [world.target] };
}

function run(script, session = settled()) {
  const output = ok(runScript(session, script, "s.txt")).map((step) => step.output);
  return { output: output.join(""), world: session.world, web: session.world.policy.services.web.spec };
}

test.each([
  ["*.log", "*.log"],
  ["* * * * *  # every minute", "* * * * *"],
  ["a   b\tc", "a   b\tc"],
  ['"  a  "', "  a  "],
  ["a#b # why", "a#b"],
  ['"a # b" # why', "a # b"],
  ["'it''s # here'", "it's # here"],
  ["it's # why", "it's"],
  ['"a # b" c # why', '"a # b" c'],
  ["'&x'", "&x"],
  ["!!str 5", "5"],
  ["1.10", "1.10"],
  ["@home", "@home"],
  ["%d", "%d"],
  ["|", "|"],
  ["--- a", "--- a"],
  ["-v --fast", "-v --fast"],
  ["--fast", "--fast"],
  ['"a --allow-data-loss b"', "a --allow-data-loss b"],
  ["a  b --allow-data-loss # why", "a  b"],
  ["[section] x", "[section] x"],
])("set reads %j as %j", (typed, value) => {
  expect(run(`set services.web.env.X ${typed}`).web.env).toEqual({ X: value });
});

test("any quoted text is set as it is, and survives the next edit", () => {
  const unit = fc.constantFrom(..." \t\n\r#:'\"\\-*&!|a\u00a0\u2028", "long ".repeat(12));
  const session = settled();
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      const script = `set services.web.env.X ${JSON.stringify(text)} # why\nset services.web.replicas 3`;
      expect(run(script, session).web.env.X).toBe(text);
    }),
    runs(100),
  );
});

test.each([
  ["set services.web.command.1 v2", ["web", "v2"]],
  ["set services.web.command.2 -v", ["web", "v1", "-v"]],
  ["unset services.web.command.1 # why", ["web"]],
  ['set services.web.command [&x web, *x, "#  1"] # why', ["web", "web", "#  1"]],
])("%s", (script, command) => {
  expect(run(script).web.command).toEqual(command);
});

test.each([
  "set --allow-data-loss services.db.replicas 0",
  "set services.db.replicas --allow-data-loss 0",
  "set services.db.replicas 0 --allow-data-loss",
])("a flag may stand anywhere: %s", (script) => {
  expect(run(script).world.policy.services.db.spec.replicas).toBe(0);
});

test("a flag in a comment is not given", () => {
  expect(run("set services.db.replicas 0 # --allow-data-loss").output).toMatch(/^refused: /);
  expect(run("diff 1 # why").output).toBe(run("diff 1").output);
});

test.each([
  ["kill a b", '"b" is one word too many. Usage: kill SLED'],
  ["kill # a", "SLED is missing"],
  ["kill --now a", 'no flag "--now"'],
  ["kil a", 'Did you mean "kill"?'],
  ["zones web", "one word too many"],
  ["settle --rebalnce", 'Did you mean "--rebalance"?'],
  ["expunge sled a d0", "one word too many"],
  ["expunge disk a", "DISK is missing"],
  ["expunge rack a", "one of: sled, disk, zone"],
  ["ports a 0-99999", "not a range of ports"],
  ["ports a 0-10", "not a range of ports"],
  ["ports a 9-8", "not a range of ports"],
  ["wait 1m 30s", "one word too many"],
  ["wait 5", "not a duration"],
  ["wait 104000000d", "past the last date"],
  ["unset services.web.env x", "one word too many"],
  ["set services.web.env.X #fff", "VALUE is missing"],
  ["set services.web.env.X --allow-data-loss", "VALUE is missing"],
  ["set services.web.env.X &x", "&x as an anchor"],
  ["set services.web.env.X !x", "!x as a tag"],
  ["set services.web.command [ls, *.log]", "*.log as an alias"],
  ["set services.web.command [ls, -l", "not YAML"],
  ["set services.db.replicas 0 --allow-data-los", 'no flag "--allow-data-los"'],
  ["set services.web.command.x y", "a list of 2 items"],
  ["set services.web.command.3 y", "a list of 2 items"],
  ["unset services.web.replicas.x", "a single value"],
  ["set services..replicas 1", "an empty part"],
  ["set services.__proto__.replicas 1", "__proto__"],
])("%s is refused with its line", (line, cause) => {
  const { left } = runScript(settled(), `# first\n| output\n${line}`, "s.txt");
  expect(left).toEqual({ code: "invalid_script", message: expect.stringMatching(/^s\.txt:3: /) });
  expect(left.message).toContain(cause);
});

test.each([100, 1500, 20_000])("a value or a path that is %i deep is refused", (depth) => {
  const value = "[".repeat(depth) + "]".repeat(depth);
  for (const script of [`set services.web.command ${value}`, `set ${"a.".repeat(depth)}a 1`])
    expect(simulate(FLEET, { script }).left.code).toBe("invalid_script");
});

test("waits that add up to more than a date can hold are refused", () => {
  const { left } = simulate(FLEET, { script: "wait 40000000d\nsettle\n".repeat(3) });
  expect(left.message).toMatch(/^script:5: .*past the last date/);
});

test("what the fleet refuses is printed, and the script goes on", () => {
  const { output, web } = run(
    "kill c\nunset services.wbe\nset services.web.replicas x\nset services.web.replicas 3",
  );
  expect(output.match(/refused: /g)).toHaveLength(3);
  expect(web.replicas).toBe(3);
});

test("a service's name is not taken for the start of an id", () => {
  const session = settled();
  const [zone] = allZones(session.world.target).filter(({ id }) => /^[a-f]/.test(id));
  run(`set services.${zone.id[0]} { replicas: 0, command: [x] }`, session);
  expect(run(`hold ${zone.id[0]}`, session).output).toMatch(/^refused: There is no zone/);
  expect(run(`hold ${zone.id.slice(0, 8)}`, session).world.claims).toContainEqual(
    expect.objectContaining({ kind: "hold", zone_id: zone.id }),
  );
});

test("no script throws: each runs, or is refused with a line", () => {
  const pick = (words) => fc.constantFrom(...words.split(" "));
  const syntax = fc.string({
    unit: fc.constantFrom(..."*&!|>%@`'\"#:,-?[]{}<\\. \t\0a1", "<<: ", "*a", "&a "),
  });
  const keys = pick("command env replicas ports update min_healthy files 0 1 -1 __proto__ constructor << X ");
  const known = {
    PATH: fc
      .tuple(
        pick("services.web services.db services.new sleds.a pools format"),
        fc.array(keys, { maxLength: 3 }),
      )
      .map(([start, rest]) => [start, ...rest].join(".")),
    VALUE: fc.oneof(syntax, pick("0 3 true [x] {} 999999d null")),
    SLED: pick("a b constructor"),
    DISK: pick("d0 __proto__"),
    ZONE: pick("web db web@a 1"),
    SERVICE: pick("web db toString"),
    GENERATION: pick("1 2 99"),
    DURATION: pick("0 1s 2m 104000000d 97000000d"),
    "FIRST-LAST": pick("1-1 1-65535 0-99999"),
  };
  const anyWord = fc.oneof(syntax, fc.string({ unit: "binary" }), ...Object.values(known));
  const lineOf = ([name, { usage }]) => {
    const words = usage.split(" ").map((part) => {
      const bare = part.replace(/[[\]]/g, "");
      return fc.oneof({ weight: 15, arbitrary: known[bare] ?? fc.constant(bare) }, anyWord);
    });
    return fc.tuple(...words).map((given) => [name, ...given].join(" "));
  };
  const line = fc.oneof(...Object.entries(COMMANDS).map(lineOf), {
    weight: 15,
    arbitrary: lineOf(["set", COMMANDS.set]),
  });
  fc.assert(
    fc.property(fc.array(line, { maxLength: 8 }), (lines) => {
      const { left } = simulate(FLEET, { script: lines.join("\n") });
      if (left) expect(`${left.code} ${left.message}`).toMatch(/^invalid_script script:\d+: [^\n]+$/);
    }),
    runs(400, true),
  );
});
