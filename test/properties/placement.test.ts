import fc from "fast-check";
import { expect, test } from "vitest";
import { mapValues } from "../../base/records.ts";
import { finish } from "../../base/work.ts";
import { planning } from "../../planner/plan.ts";
import { Fleet } from "../../schema/fleet.ts";
import { World } from "../../simulator/world.ts";
import { allZones, ok } from "../support/values.ts";
import { bestSledFor } from "./reference-placement.ts";
import { runs } from "./runs.ts";

const one = fc.constantFrom;
const sled = fc.record({
  labels: fc.record(
    { rack: one("r1", "r2", "r3", "r4"), room: one("east", "west"), tier: one("edge", "core") },
    { requiredKeys: ["tier"] },
  ),
  resources: fc.record({ cpu: one(0, 2, 4, 8), memory: one("1GiB", "4GiB") }),
});
const service = fc.record(
  {
    replicas: fc.nat(9),
    resources: fc.record({ cpu: one(0, 0.5, 1), memory: one("0B", "256MiB", "1GiB") }),
    spread: one("rack", "room"),
    max_per_sled: one(1, 2),
    ports: one({ main: "auto" }, { main: "80" }),
    require_labels: one({ tier: "edge" }),
  },
  { requiredKeys: ["replicas"] },
);

test("each replica goes where a plain, slow reference would put it, and none that fits is left out", () => {
  let placed = 0;
  const property = fc.property(
    fc.array(sled, { maxLength: 12, size: "max" }),
    fc.array(service, { maxLength: 6 }),
    fc.nat(11),
    (sleds, services, cordoned) => {
      const world = new World("placement");
      for (const share of [0.5, 1]) {
        const fleet = Fleet.parse({
          sleds: Object.fromEntries(
            sleds.map((spec, at) => [`s${at}`, { ...spec, agent: `http://10.0.0.${at + 1}:1` }]),
          ),
          services: Object.fromEntries(
            services.map((spec, at) => [
              `v${at}`,
              { ...spec, replicas: Math.floor(spec.replicas * share), command: ["run"] },
            ]),
          ),
        });
        ok(world.order({ kind: "set_fleet", fleet, allowDataLoss: false }));
        if (share === 1) world.order({ kind: "set_sled", sled: `s${cordoned}`, policy: "cordoned" });
        world.collect();
        const ids = [];
        const { blueprint, report } = finish(
          planning(world.target, world.input(), "seed", { watcher: ({ id }) => ids.push(id) }),
        );

        const order = ids.map((id) => allZones(blueprint).find((zone) => zone.id === id));
        const isNew = new Set(ids);
        const replayed = {
          ...blueprint,
          sleds: mapValues(blueprint.sleds, (record) => ({
            ...record,
            zones: record.zones.filter(({ id }) => !isNew.has(id)),
          })),
        };
        for (const { sled: name, ...zone } of order) {
          expect(name).toBe(bestSledFor(replayed, world.policy, zone.service));
          replayed.sleds[name].zones.push(zone);
          placed++;
        }
        for (const { name, zones, wanted } of report.services) {
          if (zones < wanted) expect(bestSledFor(blueprint, world.policy, name)).toBeUndefined();
        }
        world.settle();
      }
    },
  );
  fc.assert(property, runs(300));
  expect(placed).toBeGreaterThan(1000);
});
