import { describe, expect, test } from "vitest";
import { readFleet } from "../../schema/fleet-file/read-fleet.ts";
import { LIMITS } from "../../schema/limits.ts";
import { ok } from "../support/values.ts";

const CLEAN = `sleds:
  a:
    agent: http://127.0.0.1:7101
    labels: { site: Zürich, ラック: 一 }
services:
  web:
    replicas: 3
    command: [serve, "1.10", "0755", "true"]
    env: { VERSION: "1.10", DEBUG: "no" }
    resources: { memory: 256MiB }
    stop: { signal: SIGINT, grace: 1m30s }
`;
const utf16 = (text) => Buffer.from(text, "utf16le");
const withService = (lines) =>
  `sleds: { a: { agent: a:1 } }\nservices:\n  web:\n${lines.map((line) => `    ${line}\n`).join("")}`;
const web = (...lines) => withService(["replicas: 1", "command: [x]", ...lines]);

describe("gives the same fleet as the clean file", () => {
  test.each([
    ["a byte-order mark", `\ufeff${CLEAN}`],
    ["UTF-16", utf16(`\ufeff${CLEAN}`)],
    ["big-endian UTF-16", utf16(`\ufeff${CLEAN}`).swap16()],
    ["UTF-16 with no mark", utf16(CLEAN)],
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["CR alone", CLEAN.replaceAll("\n", "\r")],
    ["a leading ---", `---\n${CLEAN}`],
    ["JSON, indented with tabs", JSON.stringify(ok(readFleet(CLEAN)), null, "\t")],
    [
      "anchors, merges and x- keys",
      `x-base: &base { replicas: 9, command: &words [serve, 1.10, 0755, true] }\n${CLEAN.replace(/command: .*/, "<<: *base")}`,
    ],
    ["a quoted number", CLEAN.replace("replicas: 3", 'replicas: "3"')],
    ["numbers and booleans as text", CLEAN.replaceAll('"', "")],
    ["256M", CLEAN.replace("256MiB", "256M")],
    ["256Mi", CLEAN.replace("256MiB", "256Mi")],
    ["256 MiB", CLEAN.replace("256MiB", "256 MiB")],
    ["0.25GiB", CLEAN.replace("256MiB", "0.25GiB")],
    ["90s", CLEAN.replace("1m30s", "90s")],
    ["a short signal", CLEAN.replace("SIGINT", "int")],
    ["an agent with no scheme", CLEAN.replace("http://", "")],
    ["an agent with a trailing slash", CLEAN.replace("7101", "7101/")],
    ["a decomposed accent in a label", CLEAN.replace("ü", "u\u0308")],
    ["a null for a default", `${CLEAN}    user: null\n    ports:\n`],
  ])("with %s", (_, content) => {
    expect(ok(readFleet(content))).toEqual(ok(readFleet(CLEAN)));
  });
});

test("values keep their spelling, and awkward names are just names", () => {
  const fleet = ok(
    readFleet(CLEAN.replaceAll('"', "").replace("  web:", "  constructor:").replace("  a:", "  10:")),
  );
  expect(Object.keys(fleet.sleds)).toEqual(["10"]);
  expect(fleet.services.constructor).toMatchObject({
    command: ["serve", "1.10", "0755", "true"],
    env: { VERSION: "1.10", DEBUG: "no" },
  });
});

describe("names the place and the cause", () => {
  const bomb = Array.from(
    { length: 30 },
    (_, at) => `x-${at + 1}: &m${at + 1} { <<: [*m${at}, *m${at}, *m${at}] }`,
  );
  const wide = (count, text) => Array.from({ length: count }, (_, at) => text(at)).join(", ");
  test.each(
    [
      [
        withService(["replica: 3", "command: [x]"]),
        'f.yaml:4:5: services.web has no setting "replica". Did you mean "replicas"?',
      ],
      [
        withService(["replicas: many", "command: [x]"]),
        "f.yaml:4:5: services.web.replicas must be a number.",
      ],
      [withService(["replicas: -1", "command: [x]"]), "services.web.replicas must be at least 0."],
      [withService(["replicas: 1"]), "f.yaml:3:3: services.web.command is missing."],
      [withService(["replicas: 1", "command: node server.js"]), "services.web.command must be a list"],
      [web("per: sled"), 'needs exactly one of "replicas" and "per"'],
      [web("replicas: 2"), 'f.yaml:6:5: services.web has "replicas" twice.'],
      [web("stop: { grace: 10 }"), "f.yaml:6:13: services.web.stop.grace must be a duration with a unit"],
      [web("resources: { memory: 256 }"), "must be a size with a unit"],
      [web("pool: pubic"), 'names a pool "pubic" that is not defined'],
      [web("after: [web]"), "makes a cycle: web → web"],
      [web("ports: { a: 80, b: 80 }"), 'and "a" would both be 80'],
      [
        web("ports: { http: auto }", 'env: { PORT: "${PLANNER_PORT_HTP}" }'),
        'Did you mean "PLANNER_PORT_HTTP"?',
      ],
      [web("env: { A: null }"), "Quote it"],
      [web("env: { A: !secret x }"), "has the tag !secret"],
      [web('env: { A: "\\0" }'), "NUL"],
      [web("health: { http: /x }"), 'needs "port"'],
      [web('files: { f: { template: "{{adress}}" } }'), 'Did you mean "address"?'],
      [web('files: { f: { template: "{{#each db}}{{/each}}" } }'), 'names a service "db"'],
      [web('files: { ../f: { template: "" } }'), "has a name that must start with a letter or digit"],
      [`${web()}  Web: { replicas: 1, command: [x] }`, 'differs from "web" only by case'],
      ["sleds:\n\ta: { agent: a:1 }", "f.yaml:2:1: this line is indented with a tab"],
      [
        Buffer.from(CLEAN.replace(", ラック: 一", ""), "latin1"),
        "f.yaml:4:1: this line is not valid UTF-8; the file may use a legacy encoding",
      ],
      ["", "the file is empty"],
      ["# only a comment\n---\n", "the file is empty"],
      ["{}", "names no sled and no service"],
      ["sleds: { a: { agent: a:1 } }\nservices:\n", "services is empty"],
      [`${CLEAN}---\n${CLEAN}`, "a second document"],
      ["pools: { a: [10.0.0.0/24], b: [10.0.0.9] }", 'pools.b[0] overlaps 10.0.0.0/24 in pool "a"'],
      ["pools: { a: [10.0.0.9-10.0.0.1] }", "a rising range"],
      ["pools: { a: [10.0.0.1] }\nsleds: { s: { agent: 10.0.0.1:1 } }", 'which is the address of sled "s"'],
      ["format: 2", "format must be 1"],
      [`${CLEAN}    spread: Site`, 'that no sled has. Did you mean "site"?'],
      [CLEAN.replace("replicas: ", "replicas:\u00a0"), "line 7 has a no-break space"],
      [`\`\`\`yaml\n${CLEAN}\`\`\``, "a Markdown code fence"],
      [
        withService([`replicas: ${LIMITS.replicas + 1}`, "command: [x]"]),
        `must be at most ${LIMITS.replicas}`,
      ],
      [
        `services: { ${wide(4, (at) => `s${at}: { replicas: ${LIMITS.replicas}, command: [x] }`)} }`,
        `the limit is ${LIMITS.zones}`,
      ],
      [Buffer.alloc(LIMITS.fleetFileBytes + 1, " "), "the file is larger than 16 MiB"],
      [["x-0: &m0 { a: b }", ...bomb, "sleds: { <<: *m30 }"].join("\n"), "expands to more than"],
      [
        `x-s: &s { replicas: 1, command: [${wide(3000, () => "x")}] }\nservices: { ${wide(3000, (at) => `s${at}: *s`)} }`,
        "expands to more than",
      ],
      ["sleds: &self { <<: *self }", "expands to more than"],
      [`sleds: ${"[".repeat(20_000)}`, "f.yaml:1:"],
      [web('"\\e[2Jx": 1'), "\\u001b[2Jx"],
    ].map(([content, message]) => ({ content, message })),
  )("$message", ({ content, message }) => {
    expect(readFleet(content, "f.yaml").left).toMatchObject({
      code: "invalid_fleet",
      message: expect.stringContaining(message),
    });
  });
});
