import { describe, expect, test } from "vitest";
import { QUORUM, Simulation, sleds } from "./simulation.ts";

const CLOCK = { per: "sled", health: { command: ["synced"] } };

describe.each([
  ["per disk", { per: "disk" }, []],
  ["per sled", { per: "sled" }, []],
  ["a replica", { replicas: 2 }, ["set services.blocks.replicas 3"]],
  ["a quorum's member", { replicas: 2, ...QUORUM }, ["set services.blocks.replicas 3"]],
])("on a sled that joins later, %s", (_, blocks, growth) => {
  const joined = (program) =>
    new Simulation({
      sleds: sleds("ab"),
      services: {
        clock: CLOCK,
        blocks: { ...blocks, max_per_sled: blocks.per ? undefined : 1, after: ["clock"] },
      },
    }).play(program, "set sleds.c { agent: c:1 }", ...growth);

  test("waits until the per-sled service that it comes after is proven there", () => {
    const fleet = joined("slow clock 5s").turn(4);
    expect([fleet.serving("clock"), fleet.layout("blocks")]).toEqual(["v1 v1 v1", "v1@a v1@b"]);
    expect(fleet.waits("blocks")).toMatchObject([{ code: "after", dependency: "clock", outlook: "blocked" }]);
    expect(fleet.play("settle").layout("blocks")).toBe("v1@a v1@b v1@c");
  });

  test("never starts if that service fails there", () => {
    const fleet = joined("break clock").play("settle");
    expect([fleet.state, fleet.layout("blocks")]).toEqual(["stuck", "v1@a v1@b"]);
  });
});

describe("a service that comes after another", () => {
  const start = (db = {}, options = {}) =>
    new Simulation(
      { services: { db: { replicas: 2, ...db }, web: { replicas: 2, after: ["db"] } } },
      options,
    );
  const ROLL_WEB = "set services.web.command [web, v2]";
  const ROLL_DB = "set services.db.command [db, v3]";

  test("does not start until that one is proven", () => {
    const fleet = start({}, { script: "break db" });
    expect([fleet.zones("web"), fleet.waits("web")]).toMatchObject([
      [],
      [{ code: "after", dependency: "db" }],
    ]);
  });

  test("does not wait for one that wants no zones", () => {
    expect(start({ replicas: 0 }).serving("web")).toBe("v1 v1");
  });

  test("waits for one that has no place", () => {
    expect(start({ require_labels: { gpu: "yes" } }).zones("web")).toEqual([]);
  });

  test.each([
    ["replaced", {}],
    ["restarted", { storage: true }],
  ])("rolls only when the last old zone of that one has been %s", (_, db) => {
    const fleet = start(db).play(ROLL_DB, ROLL_WEB);
    for (let turn = 0; turn < 20 && fleet.versions("web") === "v1 v1"; turn++) fleet.turn();
    expect([fleet.versions("web"), fleet.serving("db")]).toEqual(["v1 v1 v2", "v3 v3"]);
  });

  test("waits for a replaced zone that is slow to stop, unless its sled is silent", () => {
    const fleet = start({ replicas: 1 });
    const [{ sled }] = fleet.zones("db");
    fleet.play(`linger ${sled}`, ROLL_DB, ROLL_WEB).turn(4);
    expect(fleet.versions("web")).toBe("v1 v1");
    expect(fleet.waits("web")).toMatchObject([{ code: "after", dependency: "db" }]);
    expect(fleet.play(`silence ${sled}`).plan().versions("web")).toBe("v1 v1 v2");
  });

  test("waits for a failing zone of that one, but not for a silent one", () => {
    const fleet = start().play("crash db@a", ROLL_WEB).turn(2);
    expect(fleet.versions("web")).toBe("v1 v1");
    expect(fleet.play("silence a").plan().versions("web")).toBe("v1 v1 v2");
  });

  test("does not roll once that one has been reverted", () => {
    const fleet = start({ update: { auto_revert: true } }).play("break v3", ROLL_DB, ROLL_WEB, "settle");
    expect([fleet.serving("db"), fleet.versions("web")]).toEqual(["v1 v1", "v1 v1"]);
  });

  test("passes the wait on to those that come after it", () => {
    const fleet = start()
      .play("set services.edge { replicas: 1, command: [edge, v1], after: [web] }", "crash db")
      .turn(2);
    expect(fleet.zones("edge")).toEqual([]);
  });

  test("replaces a lost zone meanwhile, on the revision that it has", () => {
    const fleet = start().play("crash db", ROLL_WEB, "expunge zone web", "settle");
    expect(fleet.serving("web")).toBe("v1 v1");
  });
});

describe.each(["a-train", "train"])("%s, which fits only one of two sleds, has a place", (name) => {
  const fleetWith = (train, api = {}, big = {}) =>
    new Simulation({
      sleds: {
        ...sleds("a", { resources: { memory: "4GiB" }, labels: { gpu: "yes" }, ...big }),
        ...sleds("b", { resources: { memory: "4GiB" } }),
      },
      services: {
        api: { replicas: 2, resources: { memory: "2GiB" }, ...api },
        [name]: { replicas: 1, resources: { memory: "3GiB" }, ...train },
      },
    });
  const TIED = { require_labels: { gpu: "yes" } };

  test.each([
    ["when a label ties it there", TIED],
    ["when it is no larger than the others", { ...TIED, resources: { memory: "2GiB" }, replicas: 2 }],
    ["when it is stored", { ...TIED, storage: true }],
    ["when it is per sled", { ...TIED, replicas: undefined, per: "sled" }],
    ["when it is a quorum", { ...TIED, ...QUORUM }],
    ["when it starts after the others", { ...TIED, after: ["api"] }],
  ])("%s", (_, train) => {
    const fleet = fleetWith(train);
    expect([fleet.state, fleet.layout("api")]).toEqual(["converged", "v1@b v1@b"]);
    expect(fleet.layout(name)).toContain("v1@a");
  });

  test.each([
    ["by its size alone", {}],
    ["by its size alone, when it starts after the others", { after: ["api"] }],
  ])("%s", (_, train) => {
    const fleet = fleetWith(
      { resources: { memory: "5GiB" }, ...train },
      {},
      { resources: { memory: "6GiB" } },
    );
    expect([fleet.state, fleet.layout(name), fleet.layout("api")]).toEqual([
      "converged",
      "v1@a",
      "v1@b v1@b",
    ]);
  });
});

describe("a sled whose capacity is lowered", () => {
  const lowered = (change) =>
    new Simulation({
      sleds: sleds("a"),
      services: { web: { replicas: 2, resources: { cpu: 1, memory: "1GiB" } } },
    }).play(`set sleds.a.resources.${change}`, "settle");

  test.each([
    ["memory 1GiB", { resource: "memory", used: 2 ** 31, has: 2 ** 30 }],
    ["cpu 1.5", { resource: "cpu", used: 2, has: 1.5 }],
  ])("to %s, below what its zones use, keeps them and warns", (change, warning) => {
    const fleet = lowered(change);
    expect([fleet.lowest.web, fleet.report.warnings]).toEqual([
      2,
      [{ code: "over_capacity", sled: "a", ...warning }],
    ]);
    expect(fleet.play("set services.web.replicas 1", "settle").report.warnings).toEqual([]);
  });

  test("to just what they use does not", () => {
    expect(lowered("memory 2GiB").report.warnings).toEqual([]);
  });
});

test.each([
  ["has just lost a zone", "expunge zone db"],
  ["has just been scaled up", "set services.db.replicas 3"],
])("a service does not start in the plan that adds to one that %s", (_, change) => {
  const fleet = new Simulation({ services: { db: { replicas: 2 } } });
  fleet.play(change, "set services.web { replicas: 1, command: [web, v1], after: [db] }").plan();
  expect(fleet.zones("web")).toEqual([]);
  expect(fleet.play("settle").serving("web")).toBe("v1");
});

test("a silent sled's outdated per-sled zone does not hold up what comes after it elsewhere", () => {
  const services = {
    clock: { per: "sled", update: { max_unavailable: 2 } },
    web: { replicas: 1, after: ["clock"] },
  };
  const fleet = new Simulation({ services });
  const silent = fleet.zones("web")[0].sled === "c" ? "b" : "c";
  fleet
    .play(`silence ${silent}`, "set services.clock.command [clock, v2]", "set services.web.command [web, v2]")
    .turn();
  expect(fleet.versions("web")).toBe("v1");
  expect([fleet.play("settle").versions("clock"), fleet.serving("web")]).toEqual(["v1 v2 v2", "v2"]);
});

test("a per-sled zone that waits for another keeps its room from replicas that have no other", () => {
  const resources = { memory: "1GiB" };
  const fleet = new Simulation({
    sleds: sleds("a", { resources }),
    services: {
      clock: CLOCK,
      blocks: { per: "sled", after: ["clock"], resources },
      web: { replicas: 1, resources },
    },
  });
  expect([fleet.layout("blocks"), fleet.layout("web")]).toEqual(["v1@a", ""]);
});
