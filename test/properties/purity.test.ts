import fc from "fast-check";
import jsonPatchPeer from "fast-json-patch";
import { expect, test } from "vitest";
import { digestOf } from "../../base/digest.ts";
import { diff } from "../../planner/diff/diff.ts";
import { jsonPatch } from "../../planner/diff/json-patch.ts";
import { plan } from "../../planner/plan.ts";
import { Blueprint } from "../../schema/blueprint.ts";
import { Report } from "../../schema/report.ts";
import { diffText } from "../../text/diff-text.ts";
import { asJson, withKeysReversed } from "../support/values.ts";
import { history } from "./arbitraries.ts";
import { runs } from "./runs.ts";
import { Trial } from "./trial.ts";

function forEachPlan(count, onPlan) {
  const property = fc.property(history, ({ model, steps }) => {
    const trial = new Trial(model, (parent, input, result) => onPlan(parent, input, result, trial));
    for (const step of [{ kind: "rounds", at: 0 }, ...steps]) trial.play(step);
  });
  fc.assert(property, runs(count));
}

function deepFreeze(value) {
  if (typeof value === "object" && value !== null)
    for (const inner of Object.values(Object.freeze(value))) deepFreeze(inner);
  return value;
}

test("a plan depends on neither the order of its input nor anything outside it, and edits neither", () => {
  forEachPlan(100, (parent, input, { blueprint, report }) => {
    const shuffled = withKeysReversed(asJson(input));
    shuffled.claims.reverse();
    shuffled.decommissioned_ids.reverse();
    for (const sighting of Object.values(shuffled.inventory.sleds)) {
      sighting.report?.zones.reverse();
      sighting.report?.disks.reverse();
    }
    const again = plan(deepFreeze(withKeysReversed(asJson(parent))), deepFreeze(shuffled), "trial");
    expect(digestOf(again.blueprint)).toBe(digestOf(blueprint));
    expect(again.report).toEqual(report);
    expect(JSON.stringify(plan(parent, input, "trial").blueprint)).toBe(JSON.stringify(blueprint));
  });
});

test("a plan that skips the steady services equals one that looks at every zone", { timeout: 0 }, () => {
  let skipped = 0;
  const property = fc.property(history, ({ model, steps }) => {
    const trial = new Trial(model);
    trial.settle();
    trial.onPlan = (parent, input, result) => {
      skipped += trial.world.index.lastPlan.steady.size;
      expect(JSON.stringify(plan(parent, input, "trial"))).toBe(JSON.stringify(result));
    };
    for (const step of steps) trial.play(step);
    trial.settle();
  });
  fc.assert(property, runs(300, 0.1));
  expect(skipped).toBeGreaterThan(1000);
});

test("a patch turns any earlier blueprint into a later one, and every change shows within 100 columns", () => {
  forEachPlan(100, (parent, _, { blueprint, changed, report }, trial) => {
    if (!changed) return;
    for (const from of [parent, trial.targets.at(-3) ?? parent]) {
      expect(jsonPatchPeer.applyPatch(asJson(from), jsonPatch(from, blueprint), true).newDocument).toEqual(
        asJson(blueprint),
      );
    }
    const change = diff(parent, blueprint);
    expect(change.changed).toBe(true);
    expect(diffText(change, { report }).filter(({ text }) => text.length > 100)).toEqual([]);
    expect(Blueprint.parse(asJson(blueprint))).toEqual(blueprint);
    expect(Report.parse(asJson(report))).toEqual(report);
  });
});
