import assert from "node:assert/strict";
import { check } from "../../planner/check/check.ts";
import { plan } from "../../planner/plan.ts";
import { checkConvergence } from "../properties/convergence.ts";
import { Trial } from "../properties/trial.ts";

/** The released planner breaks today's properties of safety: that is why it was rebuilt. */
const UNWATCHED = { checkPlan() {}, checkMachines() {}, noteCollection() {} };

/**
 * Plays a history, and shows `compare` what each planner makes of every parent and input. Whichever line it
 * followed, our planner then takes over from the last step, and must converge.
 */
export function playSideBySide(releasedPlan, { line, model, startsSettled, steps }, compare) {
  const trial = new Trial(model);
  const { world } = trial;
  let leader = line;
  if (line === "released") Object.assign(trial.safety, UNWATCHED);
  world.step = (rebalance = false) => {
    const [parent, input] = [world.target, world.input(rebalance)];
    const plans = { released: releasedPlan(parent, input, "trial"), ours: plan(parent, input, "trial") };
    if (plans.ours.changed && plans.ours.report.conflicts.length === 0)
      assert.deepEqual(check(parent, plans.ours.blueprint, input), []);
    compare({ parent, input, ...plans });
    const chosen = plans[leader];
    if (chosen.report.conflicts.length === 0) world.target = chosen.blueprint;
    return chosen;
  };
  if (startsSettled) trial.settle();
  for (const step of steps) trial.play(step);
  leader = "ours";
  checkConvergence(trial);
}
