import { finish } from "../../dist/base/work.js";
import { check } from "../../dist/planner/check/check.js";
import { diff } from "../../dist/planner/diff/diff.js";
import { plan } from "../../dist/planner/plan.js";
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
  const fromNothingMs = await medianMs(runs, () => {
    const { blueprint } = plan(world.target, input, "bench");
    expect(check(world.target, blueprint).length === 0, "a valid blueprint");
  });
  const peakBytes = process.resourceUsage().maxRSS * 1024;
  const { report } = world.step();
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
    await add(`${work}, straight after a full collection`, await medianMs(runs, run));
  };
  await add("plan from nothing, with the check", fromNothingMs, 5);
  rows.push(figure("peak memory of that", peakBytes / 2 ** 20, "MiB"));

  expect(world.settle().report.state === "converged", "convergence");
  const settled = world.input();
  await addBrief("plan with no change", 0.5, () =>
    expect(!plan(world.target, settled, "bench").changed, "no change"),
  );

  if (sleds <= 5000) {
    const services = { ...fleet.services, rolling: { ...fleet.services.rolling, env: { VERSION: "2" } } };
    const policy = ok(
      changePolicy(world.policy, world.target, { kind: "set_fleet", fleet: { ...fleet, services } }),
    );
    const foresee = () =>
      expect(
        ok(finish(forecasting(world.target, settled, { policy, lose: [], drain: [] }, "bench"))).steps >= 10,
        "a rollout",
      );
    await add(`forecast of rolling ${services.rolling.replicas} replicas`, await medianMs(3, foresee), 10);
  }

  world.sleds.get(sledName(7)).powerOff();
  ok(world.order({ kind: "set_sled", sled: sledName(7), policy: "expunged" }));
  world.collect();
  const after = world.input();
  await addBrief("plan after a sled is expunged", 0.5, () => plan(world.target, after, "bench"));
  const { blueprint } = plan(world.target, after, "bench");
  await add(
    "diff of that",
    await medianMs(runs, () => expect(diff(world.target, blueprint).summary.add > 0, "replacements")),
    0.05,
  );
  return rows;
}
