import fc from "fast-check";
import { expect, test } from "vitest";
import { runs } from "../properties/runs.ts";
import { released } from "../support/released.ts";
import { classify } from "./classify.ts";
import { differencesBetween } from "./differences.ts";
import { oldHistory } from "./old-histories.ts";
import { OWED } from "./owed-differences.ts";
import { playSideBySide } from "./side-by-side.ts";

const ruleOf = (kind) => kind.split(":")[0];

test("on the release's histories, our planner differs from it only in known ways, and takes over from it", {
  tags: ["long"],
  timeout: 0,
}, async (context) => {
  const { plan } = await (await released(context)).load("planner/plan.ts");
  const counts = new Map();
  const count = (name) => counts.set(name, (counts.get(name) ?? 0) + 1);
  const compare = (step) => {
    const found = classify(step, differencesBetween(step));
    const unexplained = found.filter(({ kind }) => !kind).map(({ difference }) => difference);
    expect(unexplained, `differences in planning from generation ${step.parent.generation}`).toEqual([]);
    count("plans");
    for (const { kind } of found) count(kind);
  };

  fc.assert(
    fc.property(oldHistory, (history) => playSideBySide(plan, history, compare)),
    runs(300, 0.05),
  );

  if (process.env.HISTORIES) console.table(Object.fromEntries([...counts].sort()));
  // A program that is either up or down seldom runs on after a crash, so a short run may not meet that rule.
  const seen = new Set(["crashes", ...[...counts.keys()].map(ruleOf)]);
  const rules = new Set(Object.keys(OWED).map(ruleOf));
  expect(
    [...rules].filter((rule) => !seen.has(rule)),
    "rules that made no difference",
  ).toEqual([]);
});
