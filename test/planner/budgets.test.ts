import { describe, expect, test } from "vitest";
import { QUORUM, Simulation, sleds } from "./simulation.ts";

const RELEASE = "set services.web.command [web, v2]";
const CHECKED = { health: { command: ["probe"], interval: "1s" } };
const start = (web, rest = {}) => new Simulation({ ...rest, services: { web: { replicas: 3, ...web } } });
const count = (fleet, version) => fleet.kept("web").filter((zone) => zone.version === version).length;
const reasonsOf = (fleet) => fleet.zones("web").map(({ reason }) => reason);

describe("a release keeps to its limits, and uses them", () => {
  test.each([
    [{}, { replicas: 3 }, 3, 4],
    [{ surge: 2 }, { replicas: 3 }, 3, 5],
    [{ surge: "25%" }, { replicas: 5 }, 5, 7],
    [{ surge: "1%" }, { replicas: 3 }, 3, 4],
    [{ surge: 0, max_unavailable: 1 }, { replicas: 3 }, 2, 3],
    [{ surge: 0, max_unavailable: "50%" }, { replicas: 5 }, 3, 5],
    [{ surge: 1, max_unavailable: 1 }, { replicas: 4 }, 3, 5],
    [{ surge: 0, max_unavailable: "1%" }, { replicas: 3 }, 2, 3],
    [{}, { replicas: 3, storage: true }, 2, 3],
    [{ max_unavailable: 2 }, { replicas: 5, storage: true }, 3, 5],
    [{ max_unavailable: "67%" }, { replicas: undefined, per: "sled" }, 1, 3],
    [{}, { replicas: 3, ports: { http: 80 } }, 2, 3],
    [{ max_unavailable: 3 }, { replicas: 3, ...QUORUM }, 2, 3],
    [{ max_unavailable: 3 }, { replicas: 5, ...QUORUM }, 3, 5],
    [{ max_unavailable: 3 }, { replicas: 2, ...QUORUM }, 1, 2],
    [{}, { replicas: 1, ...QUORUM }, 0, 1],
  ])("%j of %j: at least %i serve, and at most %i run", (update, web, lowest, most) => {
    const fleet = start({ ...CHECKED, ...web, update }).play("slow v2 1s", RELEASE, "settle");
    expect([fleet.state, count(fleet, "v1"), fleet.lowest.web, fleet.most.web]).toEqual([
      "converged",
      0,
      lowest,
      most,
    ]);
  });
});

describe("an untried revision is given only as many zones as it takes to try it", () => {
  test.each([
    ["in place", { storage: true }, "v1 v1 v1 v2"],
    ["with no surge", {}, "v1 v1 v1 v2"],
  ])("%s", (_, web, versions) => {
    const fleet = start({ replicas: 4, ...web, update: { surge: 0, max_unavailable: 3 } }).play(
      "break v2",
      RELEASE,
    );
    expect(count(fleet.plan(), "v1")).toBe(3);
    expect(fleet.waits("web", "budget")).toMatchObject([
      { count: 3, cause: "outdated", revision: "untried" },
    ]);
    expect(fleet.turn(4).versions("web")).toBe(versions);
  });

  test("none, while it can be tried beside them", () => {
    const fleet = start({ update: { max_unavailable: 2 } }).play("break v2", RELEASE, "settle");
    expect([fleet.versions("web"), fleet.lowest.web]).toEqual(["v1 v1 v1 v2", 3]);
  });

  test("no more, while the first is slow to stop", () => {
    const fleet = start({ update: { surge: 0, max_unavailable: 2 } }).play(
      "linger a",
      "linger b",
      "linger c",
      RELEASE,
    );
    expect(fleet.turn(3).versions("web")).toBe("v1 v1");
  });

  test("a majority of a quorum that has lost one, if the operator orders a restart", () => {
    const fleet = start({ ...CHECKED, ...QUORUM }).play("hang web@a", "hang web@b", "hang web@c", "wait 5s");
    const restarted = () => reasonsOf(fleet).filter(({ code }) => code === "restarted");
    fleet.play("restart web").plan();
    expect(restarted()).toHaveLength(2);
  });
});

describe("once a revision is proven", () => {
  test("what waits is said to wait for the budget alone", () => {
    const fleet = start({ storage: true }).play(RELEASE).turn(2);
    expect(fleet.waits("web", "budget")).toEqual([
      expect.not.objectContaining({ revision: expect.anything() }),
    ]);
  });

  test.each([
    ["replaced", {}],
    ["restarted", { storage: true }],
  ])("an outdated zone that fails is %s first, at no cost to the budget", (_, web) => {
    const fleet = start({ ...CHECKED, ...web, replicas: 4, update: { min_healthy: "5s" } })
      .play(RELEASE)
      .turn();
    const sick = fleet
      .kept("web")
      .filter(({ version }) => version === "v1")
      .slice(0, 2);
    fleet.play(...sick.map(({ id }) => `crash ${id}`));
    const old = () => fleet.kept("web").filter(({ version }) => version === "v1");
    const isSick = ({ id }) => sick.some((zone) => zone.id === id);
    const well = old().filter((zone) => !isSick(zone));
    for (let turn = 0; turn < 5 && old().some(isSick); turn++) fleet.turn();
    expect(old().map(({ id }) => id)).toEqual(well.map(({ id }) => id));
  });

  test("a blip of a new zone is not held against it", () => {
    const fleet = start({ ...CHECKED, update: { max_unavailable: 1 } })
      .play(RELEASE)
      .turn(3);
    const { id } = fleet.kept("web").find(({ version }) => version === "v2");
    fleet.play(`hang ${id}`, "wait 5s", "set services.web.replicas 4").turn(2);
    expect(fleet.zones("web").filter(({ version, placed_in }) => version === "v1" && placed_in > 2)).toEqual(
      [],
    );
    expect(fleet.waits("web", "budget").filter(({ revision }) => revision === "failing")).toEqual([]);
  });
});

describe("a silent zone", () => {
  test("uses the budget of a restart in place, and is not restarted", () => {
    const fleet = start({ storage: true }).play("silence a", RELEASE).turn(3);
    expect(fleet.versions("web")).toBe("v1 v1 v1");
  });

  test("is left alone where the budget allows the others to restart", () => {
    const fleet = start({ storage: true, update: { max_unavailable: 2 } })
      .play("silence a", RELEASE)
      .turn(5);
    expect(fleet.layout("web")).toBe("v1@a v2@b v2@c");
  });

  test("is not given up before its successor is proven, whatever max_unavailable allows", () => {
    const fleet = start({ replicas: 1, update: { surge: 0, max_unavailable: 1 } })
      .play("silence a", RELEASE)
      .turn(2);
    expect(fleet.layout("web")).toBe("v1@a");
  });
});

describe("a move", () => {
  const LABELLED = { sleds: sleds("abc", { labels: { ssd: "yes" } }) };
  const ON_SSD = { require_labels: { ssd: "yes" } };

  test.each([
    ["drain", { update: { surge: 0, max_unavailable: 1 } }, ["drain a"], 3],
    ["labels", { ...ON_SSD, update: { surge: 0, max_unavailable: "1%" } }, ["set sleds.a.labels {}"], 3],
    ["labels", { ...ON_SSD, update: { surge: 0, max_unavailable: 1 } }, ["set sleds.a.labels {}"], 2],
  ])("for %s under %j", (cause, web, change, lowest) => {
    const fleet = start({ ...CHECKED, ...web }, LABELLED).play("slow web 1s", ...change);
    const reasons = [0, 1, 2, 3].flatMap(() => reasonsOf(fleet.turn()));
    expect(reasons).toContainEqual({ code: "replaced", cause, failing: false });
    if (lowest === 3) expect(reasons).toContainEqual({ code: "replacement", cause });
    fleet.play("settle");
    expect([fleet.state, fleet.lowest.web, fleet.most.web]).toEqual(["converged", lowest, lowest + 1]);
    expect(fleet.layout("web")).not.toContain("@a");
  });

  test("shares one budget with a release", () => {
    const fleet = start(CHECKED).play("slow v2 1s", "drain a", RELEASE, "settle");
    expect([fleet.serving("web"), fleet.lowest.web, fleet.most.web]).toEqual(["v2 v2 v2", 3, 4]);
  });

  test("with nowhere to go keeps its zone, and says that it has no place", () => {
    const fleet = start({ max_per_sled: 1 }).play("drain a", "settle");
    expect([fleet.lowest.web, fleet.waits("web")]).toMatchObject([
      3,
      [{ code: "no_place", outlook: "operator", count: 1 }],
    ]);
  });

  test.each([
    ["alone", []],
    ["along with a release", [RELEASE]],
  ])("for a mistyped label, %s, gives up no zone that blips", (_, release) => {
    const fleet = start(CHECKED).play("set services.web.require_labels { tier: typo }", ...release, "run 5s");
    const ids = fleet.kept("web").map(({ id }) => id);
    fleet.play(...ids.map((id) => `blip ${id} 12s`), "run 1m");
    expect(fleet.kept("web").map(({ id }) => id)).toEqual(ids);
  });

  test("with nowhere to go lets its zone take a release where it is", () => {
    const fleet = start({ ...CHECKED, max_per_sled: 1 }).play("slow v2 1s", "drain a", RELEASE, "settle");
    expect([fleet.layout("web"), fleet.lowest.web]).toEqual(["v2@a v2@b v2@c", 2]);
  });

  test("of a per-sled zone that has lost its label takes one at a time", () => {
    const fleet = start({ ...ON_SSD, replicas: undefined, per: "sled" }, LABELLED)
      .play("set sleds.a.labels {}")
      .plan();
    expect(reasonsOf(fleet)[0]).toEqual({ code: "not_wanted_here", cause: "labels" });
  });

  test("for a rebalance is cancelled when its room has gone", () => {
    const fleet = start({ replicas: 4 }, { sleds: sleds("a") }).play("set sleds.b { agent: b:1 }", "settle");
    fleet.plan(true).play("cordon a", "cordon b", "settle");
    expect([fleet.state, fleet.layout("web")]).toEqual(["converged", "v1@a v1@a v1@a v1@b"]);
  });
});

describe("room", () => {
  const ONE_SPARE = { sleds: sleds("a", { resources: { cpu: 3 } }) };
  const SMALL = { replicas: 2, resources: { cpu: 1 } };

  test("that a leaving zone will free is waited for", () => {
    const fleet = start({ ...SMALL, replicas: 3 }, ONE_SPARE)
      .play("linger a", "set services.web.replicas 2")
      .turn();
    fleet.play(RELEASE).turn(2);
    expect(fleet.versions("web")).toBe("v1 v1");
    expect([fleet.play("restore a", "settle").serving("web"), fleet.lowest.web]).toEqual(["v2 v2", 2]);
  });

  test("that is missing for some replicas does not stop the others' release", () => {
    const fleet = start({ ...SMALL, ...CHECKED, replicas: 5 }, ONE_SPARE).play(
      "slow v2 1s",
      RELEASE,
      "settle",
    );
    expect([fleet.serving("web"), fleet.lowest.web]).toEqual(["v2 v2 v2", 2]);
    expect(fleet.waits("web")).toMatchObject([{ code: "no_place", count: 2, outlook: "operator" }]);
  });

  test("that is missing for a stored zone's new size leaves it as it is", () => {
    const fleet = start({ ...SMALL, storage: true }, ONE_SPARE).play(
      "set services.web.resources.cpu 2",
      RELEASE,
      "settle",
    );
    expect(fleet.serving("web")).toBe("v1 v2");
    expect(fleet.waits("web")).toMatchObject([
      { code: "cannot_restart", outlook: "operator", obstacle: "cpu", count: 1 },
    ]);
  });

  test("that a release needs is found elsewhere, though a zone is failing", () => {
    const fleet = start(
      { resources: { memory: "1GiB" } },
      { sleds: sleds("abc", { resources: { memory: "2GiB" } }) },
    );
    fleet.play("set sleds.d { agent: d:1 }", "settle", "crash web@a", "run 10s");
    expect(fleet.play("set services.web.resources.memory 4GiB", "settle").layout("web")).toBe(
      "v1@d v1@d v1@d",
    );
  });

  test("goes to only one of two zones that would each fit with new settings", () => {
    const fleet = start({ ...SMALL, storage: true }, ONE_SPARE)
      .play("set services.web.resources.cpu 2")
      .plan();
    expect(reasonsOf(fleet).filter(({ code }) => code === "retuned")).toHaveLength(1);
  });

  test("on a silent sled is expected soon, and then needs an operator", () => {
    const fleet = start({ replicas: 2, max_per_sled: 1 })
      .play("silence c", "set services.web.replicas 3")
      .plan();
    expect(fleet.waits("web")).toMatchObject([{ code: "no_place", outlook: "soon" }]);
    expect(fleet.play("wait 15s").plan().waits("web")).toMatchObject([
      { code: "no_place", outlook: "operator" },
    ]);
  });

  test("for a per-sled zone is counted by the sleds that lack it", () => {
    const rest = { sleds: { ...sleds("ab", { resources: { cpu: 0.5 } }), ...sleds("c") } };
    const fleet = start({ ...SMALL, replicas: undefined, per: "sled" }, rest);
    expect(fleet.waits("web")).toMatchObject([{ code: "no_place", count: 2 }]);
    expect(reasonsOf(fleet)).toEqual([{ code: "one_per", unit: "sled" }]);
  });
});

test("settings with no bearing on health reach every zone at once, with no restart", () => {
  const fleet = start({}).play("crash web@a", "set services.web.stop.grace 1s").plan();
  expect(reasonsOf(fleet)).toEqual(Array(3).fill({ code: "retuned" }));
});

test("a sled's new address restarts its stored zones one at a time", () => {
  const fleet = start({ ...CHECKED, storage: true }, { sleds: sleds("a") })
    .play("slow web 1s", "set sleds.a.address z")
    .plan();
  expect(reasonsOf(fleet)).toContainEqual({ code: "restarted", fields: ["address"] });
  fleet.play("settle");
  expect([fleet.zones("web").map(({ address }) => address), fleet.lowest.web]).toEqual([["z", "z", "z"], 2]);
});

describe("a zone that needs another pool address", () => {
  const POOLS = { pools: { old: ["10.0.0.1-10.0.0.9"], next: ["10.0.1.1-10.0.1.9"] } };
  const PER_SLED = { ...CHECKED, replicas: undefined, per: "sled", pool: "old" };
  const addressesOf = (fleet) => fleet.kept("web").map(({ address }) => address.slice(0, 6));

  test.each([
    ["replicas", { ...CHECKED, pool: "old" }, 3],
    ["a per-sled service", PER_SLED, 2],
    ["a quorum", { ...CHECKED, ...QUORUM, pool: "old" }, 3],
  ])("is replaced within the budget: %s", (_, web, lowest) => {
    for (const change of ["set services.web.pool next", "set pools.old [10.0.1.11-10.0.1.19]"]) {
      const fleet = start(web, POOLS).play("slow web 1s", change, "settle");
      expect([fleet.state, addressesOf(fleet), fleet.lowest.web]).toEqual([
        "converged",
        Array(3).fill("10.0.1"),
        lowest,
      ]);
    }
  });

  test("is not restarted in place for want of room", () => {
    const fleet = start({ pool: "old", max_per_sled: 1 }, POOLS).play("set services.web.pool next", "settle");
    expect([addressesOf(fleet), fleet.waits("web")]).toMatchObject([
      Array(3).fill("10.0.0"),
      [{ code: "no_place", count: 3 }],
    ]);
  });
});

test("per-disk zones restart one at a time, though some are on a draining sled", () => {
  const fleet = new Simulation({
    sleds: { ...sleds("a"), ...sleds("b", { disks: ["d0", "d1"] }) },
    services: { web: { per: "disk" } },
  });
  fleet.play("slow v2 1s", "drain b", RELEASE, "settle");
  expect([fleet.serving("web"), fleet.lowest.web]).toEqual(["v2 v2 v2", 2]);
});

describe("a quorum", () => {
  test("replaces a drained member within its failure domain", () => {
    const racks = { a: "r1", b: "r2", c: "r3", d: "r2", e: "r1" };
    const inRacks = Object.entries(racks).map(([name, rack]) => sleds(name, { labels: { rack } }));
    const fleet = start({ ...QUORUM, spread: "rack" }, { sleds: Object.assign({}, ...inRacks) });
    expect(fleet.play("drain a", "settle").layout("web")).toBe("v1@b v1@c v1@e");
  });

  test("gives up a failing member to try a revision that needs new members", () => {
    const fleet = start({ ...QUORUM, ...CHECKED }).play("hang web@a", "wait 10s");
    expect(fleet.play("set services.web.ports.peer 2380", "settle").state).toBe("converged");
  });

  test("that cannot be founded leaves its room to others", () => {
    const fleet = new Simulation({
      services: {
        db: { replicas: 4, max_per_sled: 1, ...QUORUM },
        web: { replicas: 1, ports: { http: "auto" } },
      },
    });
    expect(fleet.kept("web")).toMatchObject([{ sled: "a", ports: { http: 20000 } }]);
  });
});
