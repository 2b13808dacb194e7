import { finish } from "../../dist/base/work.js";
import { check } from "../../dist/planner/check/check.js";
import { diff } from "../../dist/planner/diff/diff.js";
import { planning as planInSlices } from "../../dist/planner/plan.js";
import { changePolicy } from "../../dist/planner/policy/change-policy.js";
import { forecasting } from "../../dist/simulator/forecast.js";
import { fleetOf, parseOf, sledName, worldOf, ZONES_PER_SLED } from "./fleets.mjs";
import { figure, medianMs, ok, steadyMs } from "./measure.mjs";

function expect(condition, what) {
  if (!condition) throw new Error(`the benchmark did not do its work: ${what}`);
}

export async function planning(sleds, shape) {
  const runs = sleds > 5000 ? 3 : 7;
  const fleet = fleetOf(sleds, shape);
  const world = worldOf(fleet);
  const input = world.input();
  const rows = [];
  // Each starts from what the index knew beforehand, as a controller's one plan of a change does.
  const plan = (given) => finish(planInSlices(world.target, given, "bench", { index: world.index.fork() }));
  const fromNothingMs = await medianMs(runs, () => {
    const { blueprint } = finish(planInSlices(world.target, input, "bench"));
    expect(check(world.target, blueprint, input).length === 0, "a valid blueprint");
  });
  const peakBytes = process.resourceUsage().maxRSS * 1024;
  const { report } = world.settle();
  expect(report.state === "converged", "convergence");
  expect(
    report.services.reduce((sum, { zones }) => sum + zones, 0) === sleds * ZONES_PER_SLED,
    "every zone placed",
  );
  const parse = parseOf(world.target);
  // A machine's speed drifts, so the floor is timed again straight after each figure.
  const add = async (work, ms, limit) =>
    rows.push(
      figure(work, ms, "ms", "parse", await medianMs(runs, parse), sleds === 5000 ? limit : undefined),
    );
  // A full collection also drops the planner's compiled code, which brief work has no time to get back.
  const addBrief = async (work, limit, run) => {
    await add(work, await steadyMs(3 * runs, run), limit);
    await add(`${work}, straight after a full collection`, await medianMs(runs, run), limit);
  };
  await add("plan from nothing, with the check", fromNothingMs, 8);
  rows.push(figure("peak memory of that", peakBytes / 2 ** 20, "MiB"));

  const settled = world.input();
  await addBrief("plan with no change", 0.5, () => expect(!plan(settled).changed, "no change"));
  await add(
    "the same, with no index",
    await medianMs(3, () => finish(planInSlices(world.target, settled, "bench"))),
  );

  if (sleds <= 5000) {
    const services = { ...fleet.services, rolling: { ...fleet.services.rolling, env: { VERSION: "2" } } };
    const policy = ok(
      changePolicy(world.policy, world.target, { kind: "set_fleet", fleet: { ...fleet, services } }),
    );
    const foresee = () =>
      expect(
        ok(finish(forecasting(world.target, settled, { policy, lose: [], drain: [] }, "bench", world.index)))
          .steps >= 10,
        "a rollout",
      );
    await add(`forecast of rolling ${services.rolling.replicas} replicas`, await medianMs(3, foresee), 10);
  }

  world.sleds.get(sledName(7)).powerOff();
  ok(world.order({ kind: "set_sled", sled: sledName(7), policy: "expunged" }));
  world.collect();
  const after = world.input();
  await addBrief("plan after a sled is expunged", 1, () => plan(after));
  const { blueprint } = plan(after);
  await add(
    "diff of that",
    await medianMs(runs, () => expect(diff(world.target, blueprint).summary.add > 0, "replacements")),
    0.05,
  );
  return rows;
}
