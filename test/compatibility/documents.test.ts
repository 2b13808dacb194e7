import { readdirSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { check } from "../../planner/check/check.ts";
import { plan } from "../../planner/plan.ts";
import { Blueprint } from "../../schema/blueprint.ts";
import { PlanInput } from "../../schema/plan-input.ts";
import { revisionOf } from "../../schema/service.ts";
import { configOf, stampOf } from "../../schema/sled-config.ts";
import { history } from "../properties/arbitraries.ts";
import { runs } from "../properties/runs.ts";
import { Trial } from "../properties/trial.ts";
import { released } from "../support/released.ts";
import { asJson, fleetOf, ok } from "../support/values.ts";

/** The text of the release's example fleets, and of those in its scenarios, by path. */
function releasedFleets({ dir, read }) {
  const paths = ["examples", "test/scenarios"].flatMap((folder) =>
    readdirSync(`${dir}/${folder}`).flatMap((name) =>
      /\.(yaml|txt)$/.test(name) ? `${folder}/${name}` : [],
    ),
  );
  expect(paths).toHaveLength(21);
  return paths.map((path) => [path, read(path).split("\n---\n")[0]]);
}

test("a released fleet file means what it meant, and its services have the same revisions", async (context) => {
  const release = await released(context);
  const [{ readFleet }, service] = await Promise.all(["index.ts", "schema/service.ts"].map(release.load));
  for (const [path, text] of releasedFleets(release)) {
    const [was, is] = [ok(readFleet(text)), fleetOf(text)];
    expect(is, path).toMatchObject(was);
    for (const [name, spec] of Object.entries(was.services))
      expect(revisionOf(is.services[name], 0), `${path}: ${name}`).toEqual(service.revisionOf(spec, 0));
  }
});

test("a fleet that the released planner settled, quorums too, needs no change from today's", async (context) => {
  const release = await released(context);
  const [{ readFleet }, { World }] = await Promise.all(
    ["index.ts", "planner/simulation/world.ts"].map(release.load),
  );
  for (const [path, text] of releasedFleets(release)) {
    const world = new World("released");
    ok(world.order({ kind: "set_fleet", fleet: ok(readFleet(text)), allowDataLoss: false }));
    const { report } = world.settle(false, (parent, { blueprint, changed }) => {
      if (changed) expect(check(asJson(parent), asJson(blueprint)), path).toEqual([]);
    });
    // What an operator must mend may be planned better now.
    if (report.state !== "converged") continue;
    const target = Blueprint.parse(asJson(world.target));
    expect(target, path).toEqual(world.target);
    const next = plan(target, PlanInput.parse(asJson(world.input())), "today");
    expect([next.changed, next.report.state], path).toEqual([false, "converged"]);
    for (const [name, sled] of Object.entries(target.sleds))
      expect(stampOf(configOf(target, name, sled)), path).toEqual(world.sleds.get(name).report.stored);
  }
});

test("the release reads today's blueprints, and finds the same configs and digests in them", async (context) => {
  const release = await released(context);
  const [library, configs] = await Promise.all(["index.ts", "schema/sled-config.ts"].map(release.load));
  let blueprints = 0;
  const onPlan = (_parent, _input, { blueprint, changed }) => {
    if (!changed) return;
    blueprints++;
    const read = library.Blueprint.parse(asJson(blueprint));
    for (const [name, sled] of Object.entries(blueprint.sleds)) {
      const config = configOf(blueprint, name, sled);
      const stamps = [
        configs.configOf(read, name, read.sleds[name]),
        configs.SledConfig.parse(asJson(config)),
      ];
      expect(stamps.map(configs.stampOf)).toEqual([stampOf(config), stampOf(config)]);
    }
  };
  fc.assert(
    fc.property(history, ({ model, steps }) => {
      const trial = new Trial(model, onPlan);
      trial.settle();
      for (const step of steps) trial.play(step);
      trial.settle();
    }),
    runs(60),
  );
  expect(blueprints).toBeGreaterThan(200);
});
