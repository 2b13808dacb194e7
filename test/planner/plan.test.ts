import { describe, expect, test } from "vitest";
import { plan } from "../../planner/plan.ts";
import { World } from "../../simulator/world.ts";
import { describeConflict } from "../../text/words.ts";
import { allZones, asJson, fleetOf, ok, withKeysReversed } from "../support/values.ts";

const SLEDS = { a: { agent: "a:1" }, b: { agent: "b:1" }, c: { agent: "c:1" } };

function settled(fleet) {
  const world = new World("test");
  world.set = (next) =>
    world.order({ kind: "set_fleet", fleet: fleetOf({ sleds: SLEDS, ...next }), allowDataLoss: true });
  ok(world.set(fleet));
  expect(world.settle().report.state).toBe("converged");
  return world;
}

const running = (world) => [...world.sleds.values()].flatMap((sled) => [...sled.zones.values()]);

test("after a sled is lost, a plan weighs the evidence of only the services on the sleds that it changes", () => {
  const names = Array.from({ length: 100 }, (_, at) => `s${at}`);
  const services = Object.fromEntries(names.map((name) => [name, { replicas: 3, command: [name] }]));
  const world = settled({
    sleds: Object.fromEntries(names.map((name) => [name, { agent: `${name}:1` }])),
    services,
  });
  const weighed = new Set();
  for (const sled of world.sleds.values()) {
    const { zones } = sled.report;
    const watch = {
      get: (report, field) => weighed.add(sled.zones.get(report.id).config.service) && report[field],
    };
    zones.splice(0, zones.length, ...zones.map((report) => new Proxy(report, watch)));
  }
  world.sleds.get("s7").reachable = false;
  ok(world.order({ kind: "set_sled", sled: "s7", policy: "expunged" }));
  world.collect();
  const parent = world.target;
  const changed = Object.values(world.step().blueprint.sleds).filter(
    (sled) => !Object.values(parent.sleds).includes(sled),
  );
  expect(weighed.size).toBeGreaterThan(0);
  expect(changed.flatMap(({ zones }) => zones.map(({ service }) => service))).toEqual(
    expect.arrayContaining([...weighed]),
  );
  expect(changed).toHaveLength(4);
});

test("an input that is edited in place is planned as an equal copy would be", () => {
  const world = settled({
    pools: { public: ["10.0.0.1-10.0.0.9"] },
    services: { web: { replicas: 2, command: ["web"], pool: "public" } },
  });
  const edits = [
    ({ policy }) => policy.services.web.spec.replicas++,
    ({ policy }) => policy.services.web.spec.command.push("v2"),
    ({ policy }) => Object.assign(policy.sleds.a, { policy: "draining" }),
    ({ policy }) => Object.assign(policy.sleds, { d: policy.sleds.c }),
    ({ policy }) => policy.pools.public.splice(0, 1, "10.0.1.1-10.0.1.9"),
    ({ inventory }) => Object.assign(inventory.sleds.a.report.zones[0], { state: "failed" }),
    ({ claims }) => claims.push({ ...claims[0], key: "10.0.0.7" }),
  ];
  for (const edit of edits) {
    const [parent, input] = [asJson(world.target), asJson(world.input())];
    const first = plan(parent, input, "seed");
    edit(input);
    expect(plan(parent, input, "seed")).toEqual(plan(asJson(parent), asJson(input), "seed"));
    expect(plan(parent, input, "seed")).not.toEqual(first);
  }
});

test("100 rounds in which only times, pids and key order vary make no blueprint", () => {
  const world = settled({
    services: {
      web: { replicas: 4, command: ["web"], env: { A: 1, B: 2 }, ports: { x: "auto", y: "auto" } },
    },
  });
  for (let round = 1; round <= 100; round++) {
    world.nowMs += 7000;
    for (const sled of world.sleds.values()) {
      for (const id of sled.zones.keys())
        sled.amend(id, {
          pid: round * 10,
          started_ms: world.nowMs - round,
          healthy_ms: world.nowMs - round * 50,
          crashes: round % 2,
        });
    }
    world.collect();
    const input = round % 2 ? withKeysReversed(asJson(world.input())) : world.input();
    expect(plan(world.target, input, `seed ${round}`).blueprint).toBe(world.target);
  }
});

test("50 replacements neither exhaust a pool of three nor grow the blueprint", () => {
  const world = settled({
    pools: { public: ["10.0.0.1-10.0.0.3"] },
    services: { web: { replicas: 2, command: ["web"], pool: "public" } },
  });
  // Counters gain digits, and reasons differ in length. Neither is growth.
  const sizeOf = (blueprint) =>
    JSON.stringify(blueprint, (key, value) => (typeof value === "number" || key === "reason" ? 0 : value))
      .length;
  const first = sizeOf(world.target);
  for (let replacement = 0; replacement < 50; replacement++) {
    const [oldest] = allZones(world.target).sort((a, b) => a.placed_in - b.placed_in);
    ok(world.order({ kind: "expunge_zone", zoneId: oldest.id }));
    expect(world.settle().report.state).toBe("converged");
  }
  expect(sizeOf(world.target)).toBeLessThanOrEqual(first);
  expect([world.claims.length, allZones(world.target).length, world.policy.expunged_zone_ids.length]).toEqual(
    [2, 2, 1],
  );
});

test.each(["a", "b", "c"])(
  "sled %s, cut off for 20 rounds in mid-rollout, never causes more than replicas plus surge",
  (name) => {
    const web = (version) => ({ services: { web: { replicas: 3, command: ["web", version] } } });
    const world = settled(web("v1"));
    let most = 0;
    world.onChange = () => {
      most = Math.max(most, running(world).length);
    };
    ok(world.set(web("v2")));
    for (let round = 0; round < 22; round++) {
      if (round === 2) world.sleds.get(name).reachable = false;
      world.collect();
      world.step();
      world.execute();
      world.tick();
    }
    world.sleds.get(name).reachable = true;
    expect(world.settle().report.state).toBe("converged");
    expect(most).toBe(4);
    expect(running(world).map(({ revision }) => revision.command[1])).toEqual(["v2", "v2", "v2"]);
  },
);

test("a service that is deleted and made again gets new zones, even between two plans", () => {
  const fleet = { services: { db: { replicas: 1, storage: true, command: ["db"] } } };
  const world = settled(fleet);
  const [old] = allZones(world.target);
  ok(world.set({}));
  ok(world.set(fleet));
  world.settle();
  expect(allZones(world.target).map(({ id }) => id === old.id)).toEqual([false]);
});

describe("pools", () => {
  const pooled = (addresses, replicas = 3) => ({
    pools: { public: addresses },
    services: { web: { replicas, command: ["web"], pool: "public" } },
  });
  const addressesIn = (world) =>
    allZones(world.target)
      .map(({ address }) => address)
      .sort();

  test("a block leaves out the addresses that no host may take, and a /64 is never walked", () => {
    expect(addressesIn(settled(pooled(["10.0.0.8/30", "10.0.1.7"])))).toEqual([
      "10.0.0.10",
      "10.0.0.9",
      "10.0.1.7",
    ]);
    expect(addressesIn(settled(pooled(["fd00:1::/64"])))).toEqual(["fd00:1::1", "fd00:1::2", "fd00:1::3"]);
  });

  test("shrinking one moves the zones that can be moved, and is refused when they cannot", () => {
    const world = settled(pooled(["10.0.0.1-10.0.0.9"]));
    expect(world.set(pooled(["10.0.0.3-10.0.0.4"])).left).toMatchObject({
      code: "policy_refused",
      message: expect.stringContaining("2 addresses for 3 zones"),
    });
    ok(world.set(pooled(["10.0.0.3-10.0.0.5"])));
    expect(world.settle().report.state).toBe("converged");
    expect(addressesIn(world)).toEqual(["10.0.0.3", "10.0.0.4", "10.0.0.5"]);
  });

  test("a claim for an unknown zone keeps its address in use, with a warning", () => {
    const world = settled(pooled(["10.0.0.1-10.0.0.9"], 0));
    world.claims = [{ kind: "address", key: "10.0.0.1", zone_id: world.newId(), note: "" }];
    ok(world.set(pooled(["10.0.0.1-10.0.0.9"], 1)));
    expect(world.settle().report.warnings).toMatchObject([{ code: "stray_claim", key: "10.0.0.1" }]);
    expect(addressesIn(world)).toEqual(["10.0.0.2"]);
  });

  test("a claim that disagrees with the blueprint is an error that names both zones", () => {
    const world = settled(pooled(["10.0.0.1-10.0.0.9"], 2));
    const [first, second] = allZones(world.target);
    world.claims = [{ kind: "address", key: first.address, zone_id: second.id, note: "" }];
    const { conflicts, state } = plan(world.target, world.input(), "seed").report;
    expect(state).toBe("stuck");
    expect(conflicts.map(describeConflict)).toEqual([
      expect.stringMatching(new RegExp(`${second.id}.*${first.id}`)),
    ]);
  });
});
