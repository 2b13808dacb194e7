import fc from "fast-check";
import { h } from "preact";
import { render } from "preact-render-to-string";
import { expect, test } from "vitest";
import { DiffPanel } from "../../controller/console/pages/review.tsx";
import { diff } from "../../planner/diff/diff.ts";
import { emptyBlueprint } from "../../schema/blueprint.ts";
import { revisionOf, rulesOf, ServiceSpec } from "../../schema/service.ts";
import { diffBody } from "../../text/diff-text.ts";
import { fieldText } from "../../text/field-text.ts";
import { plainText } from "../../text/layout.ts";
import { replacementsBetween } from "../../text/sequence-diff.ts";
import { runs } from "../properties/runs.ts";

const numbered = (count, lineOf = (index) => `line ${index + 1}`) =>
  Array.from({ length: count }, (_, index) => `${lineOf(index)}\n`).join("");

function shown(before, after, verbose = false) {
  const field = { path: "x", before: JSON.stringify(before), after: JSON.stringify(after) };
  return fieldText(field, "", verbose).map(({ text }) => text);
}

test.each([
  ["a\na\nb\n", "a\nb\n", ["x:", "    a", "  - a", "    b"]],
  ["a\nb\n", "b\na\n", ["x:", "  - a", "    b", "  + a"]],
  ["a\n", "a", ["x:", "  - a", "  + a", "  \\ no newline at the end"]],
  ["a\r\n", "a \n", ["x:", '  - "a\\r"', '  + "a "']],
  ["\ta\n", "  a\n", ["x:", '  - "\\ta"', "  +   a"]],
  ["", "東京 é\n", ["x: (was empty)", "  + 東京 é"]],
  ["é", "e\u0301", ['x: "é" → "e\\u0301"']],
  ["ab", "a\u200bb", ['x: ab → "a\\u200bb"']],
  ["1", 1, ['x: "1" → 1']],
  [["a b"], ["a", "b"], ['x: ["a b"] → [a, b]']],
  ["", undefined, ['x: "" → (none)']],
  ["(none)", undefined, ['x: "(none)" → (none)']],
  [
    ["sh", "-c", numbered(30)],
    ["sh", "-e", "-u", numbered(30).replace("line 20", "twenty")],
    ["x[1]: (none) → -e", "x[2]: -c → -u", "x[3]:", "  @ line 18"].concat(
      ["  line 18", "  line 19", "- line 20", "+ twenty", "  line 21", "  line 22"].map((row) => `  ${row}`),
    ),
  ],
])("%j → %j", (before, after, lines) => {
  expect(shown(before, after)).toEqual(lines);
});

test("a long removal does not hide what takes its place, and --verbose folds nothing", () => {
  const [before, after] = [numbered(50), numbered(50, (index) => `new ${index}`)];
  expect(shown(before, after)).toEqual(
    expect.arrayContaining(["  - line 1", "  and 44 more lines removed", "  + new 0"]),
  );
  expect(shown(before, after, true)).toHaveLength(101);
});

test("huge texts are compared exactly if lines only come and go, and in bounded time if all move", () => {
  const before = numbered(50_000);
  expect(shown(before, before.replace(/0$/gm, "0!")).at(-1)).toBe("  and changes in 4,992 more places");
  const startMs = performance.now();
  expect(
    shown(
      before,
      numbered(50_000, (index) => `line ${50_000 - index}`),
    ),
  ).toContain("  + line 50000");
  // Without its bound, this takes minutes.
  expect(performance.now() - startMs).toBeLessThan(15_000);
});

test("the replacements turn one sequence into the other, and keep as much as can be kept", () => {
  const sequence = fc.array(fc.constantFrom(..."abcdef", ""), { maxLength: 15 });
  const longestCommon = (a, b) =>
    a.reduce(
      (above, item) => {
        const row = [0];
        for (const [at, other] of b.entries())
          row.push(item === other ? above[at] + 1 : Math.max(above[at + 1], row[at]));
        return row;
      },
      Array(b.length + 1).fill(0),
    )[b.length];
  fc.assert(
    fc.property(sequence, sequence, (before, after) => {
      const patched = [...before];
      let kept = before.length;
      for (const { oldStart, oldEnd, newStart, newEnd } of replacementsBetween(before, after).reverse())
        kept -= patched.splice(oldStart, oldEnd - oldStart, ...after.slice(newStart, newEnd)).length;
      expect([patched, kept]).toEqual([after, longestCommon(before, after)]);
    }),
    runs(1000),
  );
});

const INVISIBLE = [
  ..."\t\r\x1b\x7f\x85\u00a0\u00ad\u200b\u200d\u2028\u202e\u2800\u3164\ufe0f\ufeff\u{e0041}",
];
const PIECES = [
  ...INVISIBLE,
  ...' \n"\\,.…1aé東😀',
  ...["  ", "\n\n", "\r\n", "e\u0301", "\\t", "\\n", "- ", "+ ", "(none)", "[a, b]", "<b>&amp;", "true"],
  ...["x".repeat(150), "some words ".repeat(50), "東京".repeat(40), "same\n".repeat(20), numbered(20)],
];
const piece = fc.constantFrom(...PIECES);
const text = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(""));
const small = fc.oneof(piece, fc.constant(""));

const textPair = fc
  .oneof(
    fc.tuple(text, text),
    fc.tuple(text, small, small, text).map(([head, a, b, tail]) => [head + a + tail, head + b + tail]),
    fc
      .tuple(text, small, small)
      .map(([head, a, b]) => [`${head}${a}\n${head}${b}\n`, `${head}${b}\n${head}${a}\n`]),
    fc.tuple(text, text).map(([head, again]) => [`${head}\n${again}\n`, `${head}\n${again}\n${again}\n`]),
  )
  .filter(([before, after]) => before !== after);
const words = fc.array(fc.oneof(fc.constantFrom("a", "b", "a b", "a, b", ""), text), {
  maxLength: 20,
  size: "max",
});
const scalar = fc.constantFrom(
  undefined,
  "",
  "1",
  1,
  "true",
  true,
  "null",
  null,
  "(none)",
  "[]",
  [],
  [""],
  [1],
  ["1"],
);
const valuePair = fc
  .oneof(
    { weight: 3, arbitrary: textPair },
    fc
      .tuple(words, textPair, words)
      .map(([head, pair, tail]) => pair.map((item) => [...head, item, ...tail])),
    fc.tuple(words, words),
    fc.tuple(scalar, fc.oneof(scalar, text, words)),
    fc.tuple(fc.oneof(text, words), scalar),
  )
  .filter(([before, after]) => JSON.stringify(before) !== JSON.stringify(after));

/** What a reader takes for the value before and after: no trailing spaces, no positions, no encodings. */
function sidesOf(lines) {
  const rows = lines.map((row) =>
    row
      .normalize()
      .trimEnd()
      .replace(/ +\(from character \d+.*\)$/, ""),
  );
  const sides = [[], []];
  let side;
  for (const row of rows) {
    const [, sign, signed] = /^ {2}([-+])(?: |$)(.*)$/.exec(row) ?? [];
    const value = row.replace(/^x(\[\d+\])?: ?|^ {2}/, "");
    if (sign) side = sign === "-" ? 0 : 1;
    if (sign || row.startsWith("  \\ ")) sides[side].push(signed ?? row);
    else if (row === "" || row.startsWith("    ")) for (const one of sides) one.push(row.slice(4));
    else if (value.includes(" → ")) {
      const position = /^x\[\d+\]/.exec(row) ?? "";
      for (const [index, part] of value.split(" → ").entries()) sides[index].push(position + part);
    } else if (value && !/^(@ line|and )/.test(value)) sides[1].push(value);
  }
  return sides;
}

function expectReadable(lines) {
  for (const row of lines) {
    expect(row.replace(/[東京😀]/gu, "xx").length, row).toBeLessThanOrEqual(100);
    expect([...row].filter((character) => character === "\n" || INVISIBLE.includes(character))).toEqual([]);
  }
}

test("any two different values give a visibly different diff", () => {
  fc.assert(
    fc.property(valuePair, ([before, after]) => {
      for (const verbose of [false, true]) {
        const lines = shown(before, after, verbose);
        const [old, next] = sidesOf(lines);
        expect(old, lines.join("\n")).not.toEqual(next);
        expectReadable(lines);
      }
    }),
    runs(1000, true),
  );
});

test("the diff shows the place that differs, however far in it is", () => {
  fc.assert(
    fc.property(text, text, fc.option(words), (head, tail, list) => {
      const [before, after] = ["Q", "Z"].map((mark) =>
        list ? [...list, head + mark + tail] : head + mark + tail,
      );
      const [old, next] = sidesOf(shown(before, after)).map((side) => side.join("").match(/[QZ]/g));
      expect([old, next]).toEqual([["Q"], ["Z"]]);
    }),
    runs(1000, true),
  );
});

function blueprintWith(settings, revision) {
  const spec = ServiceSpec.parse({ replicas: 0, command: ["web"], ...settings });
  return {
    ...emptyBlueprint(revision, ""),
    services: { web: { rules: rulesOf(spec), revision } },
    revisions: { [revision]: revisionOf(spec, 0) },
  };
}

const diffOf = (before, after) => diff(blueprintWith(before, "old"), blueprintWith(after, "new"));

test("labels with different names are told apart", () => {
  const names = fc
    .oneof(textPair, fc.constant(["a.b", "a"]))
    .filter((pair) => pair.every((name) => name && name.length <= 200));
  fc.assert(
    fc.property(names, (pair) => {
      const [one, other] = pair.map((name) => diffBody(diffOf({}, { require_labels: { [name]: "v" } })));
      expect(plainText(one).normalize()).not.toBe(plainText(other).normalize());
      expectReadable(one.map((row) => row.text));
    }),
    runs(200),
  );
});

test("wherever a text is, the JSON has it whole, and the console shows what the terminal does", () => {
  const places = [
    ["env.A.B", (value) => ({ env: { "A.B": value } })],
    ["files.a.conf.template", (template) => ({ files: { "a.conf": { template } } })],
    ["command", (value) => ({ command: ["sh", value] }), (value) => ["sh", value]],
  ];
  fc.assert(
    fc.property(textPair, fc.constantFrom(...places), (pair, [path, settingsOf, valueFor = (it) => it]) => {
      const change = diffOf(...pair.map(settingsOf));
      const [before, after] = pair.map((value) => JSON.stringify(valueFor(value)));
      const field = { path, before, after, forces_restart: true };
      expect(change.services[0].fields[0]).toEqual(field);
      const lines = diffBody(change);
      expect(lines.slice(1)).toEqual(fieldText(field, "    ", false));
      expectReadable(lines.map((row) => row.text));

      const page = render(h(DiffPanel, { visit: { fields: {} }, diff: change, path: "/" }));
      const onPage = /<pre class="lines">(.*)<\/pre>/s
        .exec(page)[1]
        .replace(/<[^>]*>/g, "")
        .replace(/&(lt|quot|amp);/g, (_, name) => ({ lt: "<", quot: '"', amp: "&" })[name]);
      expect(onPage).toBe(`${plainText(lines)}\n`);
    }),
    runs(300),
  );
});
