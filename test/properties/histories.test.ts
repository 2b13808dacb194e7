import fc from "fast-check";
import { expect, test } from "vitest";
import { Reason } from "../../schema/reason.ts";
import { Wait } from "../../schema/report.ts";
import { allZones } from "../support/values.ts";
import { history } from "./arbitraries.ts";
import { checkConvergence } from "./convergence.ts";
import lateAdd from "./late-add.json";
import { runs } from "./runs.ts";
import { Trial } from "./trial.ts";

/** These take a lost database, or a diff across many generations. They have tests of their own. */
const OUT_OF_REACH = ["adopted", "not_adopted", "absent", "sleds_foreign"];

function playOut({ model, startsSettled, steps }, onPlan = () => {}) {
  const trial = new Trial(model, onPlan);
  if (startsSettled) trial.settle();
  for (const step of steps) trial.play(step);
  checkConvergence(trial);
}

// About one generated history in 100,000 gets here.
test("a member that has left is removed again when a cut-off coordinator adds it late", () =>
  playOut(lateAdd));

test("every history is safe at each step, and converges once its faults stop", { timeout: 0 }, () => {
  const codes = [...Reason.options, ...Wait.options]
    .map(({ shape }) => shape.code.value)
    .filter((code) => !OUT_OF_REACH.includes(code));
  const fired = new Map(codes.map((code) => [code, 0]));
  const count = (code) => fired.set(code, fired.get(code) + 1);
  const onPlan = (parent, _, { blueprint, report }) => {
    for (const { code } of report.waiting) count(code);
    if (blueprint === parent) return;
    const earlier = new Map(allZones(parent).map(({ id, reason }) => [id, reason]));
    for (const { id, reason } of allZones(blueprint)) {
      if (earlier.get(id) !== reason) count(reason.code);
      earlier.delete(id);
    }
    for (const _pruned of earlier) count("unclaimed");
  };

  fc.assert(
    fc.property(history, (given) => playOut(given, onPlan)),
    runs(2500, 1),
  );

  if (process.env.HISTORIES) console.table(Object.fromEntries(fired));
  expect(
    [...fired].filter(([, times]) => !(times > 0)).map(([code]) => code),
    "rules that never fired",
  ).toEqual([]);
});
