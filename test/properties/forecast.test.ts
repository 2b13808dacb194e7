import fc from "fast-check";
import { expect, test } from "vitest";
import { finish } from "../../base/work.ts";
import { isServing } from "../../schema/inventory.ts";
import { forecasting } from "../../simulator/forecast.ts";
import { allZones, ok } from "../support/values.ts";
import { edit, model, PROGRAMS } from "./arbitraries.ts";
import { runs } from "./runs.ts";
import { Trial } from "./trial.ts";

const placesOf = (zones) =>
  zones.map(({ sled, service, address, ports }) => `${sled} ${service} ${address} ${ports.main}`).sort();

test("with no faults, the forecast equals what then happens", () => {
  let withSteps = 0;
  const property = fc.property(
    model,
    fc.array(edit, { minLength: 1, maxLength: 4 }),
    fc.boolean(),
    (start, edits, rebalance) => {
      const trial = new Trial(start);
      const { world } = trial;
      // A forecast takes every new zone to be healthy at once.
      for (const word of Object.keys(PROGRAMS)) world.programs.forget(word);
      trial.settle();
      for (const step of edits) trial.play(step);
      world.collect();
      const foreseen = ok(
        finish(
          forecasting(
            world.target,
            world.input(rebalance),
            { policy: world.policy, lose: [], drain: [] },
            "another seed",
          ),
        ),
      );

      const before = new Set(allZones(world.target).map(({ id }) => id));
      const seen = new Map(foreseen.services.map(({ name }) => [name, { healthy: [], running: [] }]));
      world.onChange = () => {
        const zones = [...world.sleds.values()].flatMap((machine) => [...machine.zones.values()]);
        for (const [name, { healthy, running }] of seen) {
          const own = zones.filter(({ config }) => config.service === name);
          running.push(own.length);
          healthy.push(own.filter(({ report }) => isServing(report)).length);
        }
      };
      world.onChange();
      const { blueprints, report } = trial.settle(rebalance);

      if (blueprints > 1) withSteps++;
      expect([foreseen.steps, foreseen.converges]).toEqual([blueprints, report.state === "converged"]);
      const added = foreseen.diff.sleds.flatMap(({ name, zones }) =>
        zones.filter(({ action }) => action === "add").map((zone) => ({ ...zone, sled: name })),
      );
      expect(placesOf(added)).toEqual(placesOf(allZones(world.target).filter(({ id }) => !before.has(id))));
      for (const { name, healthy_now, lowest_healthy, healthy_after, most_zones } of foreseen.services) {
        const { healthy, running } = seen.get(name);
        expect([healthy_now, lowest_healthy, healthy_after, most_zones]).toEqual([
          healthy[0],
          Math.min(...healthy),
          healthy.at(-1),
          Math.max(...running),
        ]);
      }
    },
  );
  fc.assert(property, runs(600));
  expect(withSteps).toBeGreaterThan(150);
});
