import { describe, expect, test } from "vitest";
import { listOf, QUORUM, Simulation, sleds } from "./simulation.ts";

const RELEASE = "set services.web.command [web, v2]";
const CHECKED = { health: { command: ["probe"], interval: "1s" } };
const LABELLED = { sleds: sleds("abc", { labels: { ssd: "yes" } }) };
const ON_SSD = { require_labels: { ssd: "yes" } };
const PER_SLED = { replicas: undefined, per: "sled" };

function start(web, { services, ...rest } = {}) {
  return new Simulation({ ...rest, services: { ...services, web: { replicas: 3, ...CHECKED, ...web } } });
}

/** The reasons that the next plan gives for the zones that it changes. */
function nextReasons(fleet) {
  const before = new Map(fleet.zones("web").map(({ id, reason }) => [id, reason]));
  return fleet
    .plan()
    .zones("web")
    .flatMap(({ id, reason }) => (before.get(id) === reason ? [] : reason));
}
const reasonsOver = (fleet, turns) =>
  Array.from({ length: turns }, () => nextReasons(fleet.play("execute"))).flat();
const codesOf = (items) => items.map(({ code }) => code);
const idsOf = (fleet) => fleet.zones("web").map(({ id }) => id);

/** `web` lists `api`, and comes after `db`: a crash of `db` holds its release. */
function wired(web, rest = {}) {
  const services = { db: { replicas: 1 }, api: { replicas: 1, ports: { http: "auto" } } };
  return start({ after: ["db"], files: listOf("api"), ...web }, { ...rest, services });
}
const outdateLists = (fleet) => fleet.play("set services.api.replicas 2").turn();

describe("a new zone says why it is there", () => {
  test("for a shortage, with the domain that has none", () => {
    const racks = {
      sleds: { ...sleds("a", { labels: { rack: "r1" } }), ...sleds("b", { labels: { rack: "r2" } }) },
    };
    const reasons = nextReasons(
      start({ replicas: 1, spread: "rack" }, racks).play("set services.web.replicas 3"),
    );
    expect(reasons).toStrictEqual([
      { code: "below_replicas", have: 2, want: 3 },
      { code: "below_replicas", have: 1, want: 3, empty_domain: "rack r2" },
    ]);
  });

  test("for a disk", () => {
    expect(start({ replicas: undefined, per: "disk" }).zones("web")[0].reason).toEqual({
      code: "one_per",
      unit: "disk",
    });
  });

  test("a shortage first, and then a release", () => {
    expect(nextReasons(start({}).play("set services.web.replicas 4", RELEASE))).toStrictEqual([
      { code: "below_replicas", have: 3, want: 4 },
      { code: "replacement", cause: "outdated" },
    ]);
  });

  test("for a drain, while a release is failing", () => {
    const fleet = start({}).play("break v2", RELEASE).turn(2).play("drain b");
    expect(nextReasons(fleet)).toEqual([{ code: "replacement", cause: "drain" }]);
  });

  test.each([
    ["a release that brings new lists too", [RELEASE], { cause: "outdated" }],
    ["new lists, while the release is held", [RELEASE, "crash db"], { cause: "outdated", fields: ["files"] }],
    ["a drain that brings new lists too", ["drain a"], { cause: "drain" }],
  ])("for %s", (_, change, reason) => {
    const fleet = wired({ replicas: 1, ...ON_SSD }, LABELLED);
    const [{ sled }] = fleet.zones("web");
    outdateLists(fleet).play(...change.map((line) => line.replace("drain a", `drain ${sled}`)));
    expect(nextReasons(fleet)).toEqual([{ code: "replacement", ...reason }]);
  });
});

describe("a zone says why it goes", () => {
  const POOLS = { pools: { old: ["10.0.0.1-10.0.0.3"], next: ["10.0.1.1-10.0.1.3"] } };

  test.each([
    [
      "a lowered max_per_sled",
      { replicas: 2 },
      { sleds: sleds("a") },
      ["set sleds.b { agent: b:1 }", "set services.web.max_per_sled 1"],
      { code: "replaced", cause: "crowded", failing: false },
    ],
    [
      "one per sled from now on",
      { replicas: 4 },
      {},
      ["set services.web { per: sled, command: [web, v1], health: { command: [probe], interval: 1s } }"],
      { code: "not_wanted_here", cause: "surplus" },
    ],
    [
      "another pool",
      { ...PER_SLED, pool: "old" },
      POOLS,
      ["set services.web.pool next"],
      { code: "replaced", cause: "address", failing: false },
    ],
    [
      "a lost label, though its pool is full",
      { ...PER_SLED, ...ON_SSD, pool: "old" },
      { ...POOLS, ...LABELLED },
      ["set sleds.a.labels {}"],
      { code: "not_wanted_here", cause: "labels" },
    ],
  ])("%s", (_, web, rest, change, reason) => {
    expect(reasonsOver(start(web, rest).play(...change), 2)).toContainEqual(reason);
  });

  test("or why it stays, when its next pool has no address for it", () => {
    const fleet = start({ ...PER_SLED, pool: "old" }, POOLS);
    const { world } = fleet;
    const strays = [1, 2, 3].map((last) => ({
      kind: "address",
      key: `10.0.1.${last}`,
      zone_id: world.newId(),
      note: "",
    }));
    world.claims = [...world.claims, ...strays];
    expect(nextReasons(fleet.play("set services.web.pool next"))).toEqual([]);
    expect(fleet.waits("web", "cannot_restart")).toMatchObject([
      { obstacle: "pool_empty", outlook: "operator" },
    ]);
  });
});

describe("while a release is held for a service that it comes after", () => {
  const held = (web = {}, rest) => wired(web, rest).play("crash db", RELEASE);

  test("a drain goes ahead on the old revision, and is said to wait for its successor", () => {
    const fleet = held();
    const { sled } = fleet
      .zones("web")
      .find((zone) => zone.sled !== fleet.zones("db")[0].sled && zone.sled !== fleet.zones("api")[0].sled);
    expect(fleet.play(`drain ${sled}`).plan().waits("web", "budget")).toMatchObject([
      { cause: "drain", count: 1 },
    ]);
    expect(fleet.waits("web", "budget")[0]).not.toHaveProperty("revision");
    expect([fleet.turn(3).versions("web"), fleet.lowest.web]).toEqual(["v1 v1 v1", 3]);
    expect(fleet.layout("web")).not.toContain(`@${sled}`);
  });

  test("a move takes nothing down first, whatever max_unavailable allows", () => {
    const fleet = held({ ...ON_SSD, update: { surge: 0, max_unavailable: 1 } }, LABELLED)
      .play("set sleds.a.labels {}")
      .turn(4);
    expect([fleet.layout("web").includes("@a"), fleet.lowest.web]).toEqual([false, 3]);
  });

  test("stored zones restart for new lists, on the old revision", () => {
    const fleet = outdateLists(held({ storage: true }));
    expect(nextReasons(fleet)).toEqual([{ code: "restarted", fields: ["files"] }]);
    expect(fleet.turn(4).versions("web")).toBe("v1 v1 v1");
  });

  test("with no release, zones that wait for new lists are said to wait for the budget", () => {
    const fleet = outdateLists(wired({ storage: true }).play("crash db")).plan();
    expect(fleet.waits("web", "budget")).toMatchObject([{ count: 2 }]);
  });

  describe("half way", () => {
    function halfWay() {
      const fleet = wired({ replicas: 6, update: { surge: 3 } })
        .play(RELEASE)
        .turn(2);
      return fleet.play("crash db", "set services.web.update.surge 1");
    }

    test("that is all that it is said to wait for", () => {
      const fleet = halfWay().turn(2);
      expect([fleet.versions("web"), codesOf(fleet.waits("web"))]).toEqual(["v1 v1 v1 v2 v2 v2", ["after"]]);
    });

    test("a scale-down leaves no more than the replicas and the surge", () => {
      const fleet = halfWay().turn(2).play("set services.web.replicas 3");
      expect(nextReasons(fleet)).toEqual(Array(2).fill({ code: "scaled_down", want: 3 }));
      expect(fleet.turn(2).versions("web")).toBe("v1 v2 v2 v2");
    });
  });
});

describe("a restart in place", () => {
  test("is not spent on new lists when a release will bring them too", () => {
    const fleet = outdateLists(wired({ storage: true, update: { max_unavailable: 2 } })).play(RELEASE);
    expect(nextReasons(fleet)).toEqual([{ code: "restarted", fields: ["command", "files"] }]);
  });

  test("costs nothing for a zone that has yet to be proven", () => {
    const fleet = start({ storage: true }).play(RELEASE).plan().play("set services.web.command [web, v3]");
    expect(fleet.plan().versions("web")).toBe("v1 v1 v3");
  });

  test("is ordered one zone at a time", () => {
    expect(nextReasons(start({ storage: true }).play("restart web"))).toEqual([
      { code: "restarted", fields: ["restarts"] },
    ]);
  });

  test("for want of room is not reported as a shortfall", () => {
    const fleet = start({ ports: { http: 80 } })
      .play(RELEASE)
      .plan();
    expect(fleet.waits("web")).toMatchObject([{ code: "budget", count: 2 }, { code: "zones_starting" }]);
  });

  test("does not take the place of a replacement that the limits allow", () => {
    const fleet = start({ update: { surge: 1, max_unavailable: 1 } });
    const before = idsOf(fleet);
    expect(idsOf(fleet.play(RELEASE, "settle")).filter((id) => before.includes(id))).toEqual([]);
  });

  test("does not begin while a successor is starting, though a second has no room", () => {
    const fleet = start(
      { ports: { http: 80 }, update: { surge: 2, min_healthy: "10s" } },
      { sleds: sleds("abcd") },
    );
    fleet.play(RELEASE, "run 1s");
    expect(fleet.waits("web")).toMatchObject([{ code: "budget", count: 3 }, { code: "zones_starting" }]);
    expect(codesOf(nextReasons(fleet.play("wait 10s")))).toEqual(["replaced"]);
  });

  test("does not begin while another service's zone is about to free the room", () => {
    const rest = {
      sleds: sleds("a", { resources: { cpu: 4 } }),
      services: { old: { replicas: 1, resources: { cpu: 1 } } },
    };
    const fleet = start({ resources: { cpu: 1 }, update: { max_unavailable: 1 } }, rest)
      .play("linger a", "unset services.old")
      .turn();
    expect(nextReasons(fleet.play(RELEASE))).toEqual([]);
    expect(fleet.waits("web")).toMatchObject([{ code: "no_place", outlook: "blocked" }]);
  });

  test("keeps its old port from others until the zone has applied the new one", () => {
    const fleet = start({ replicas: 1, storage: true, ports: { http: 80 } })
      .play("freeze a", "set services.web.ports.http 81")
      .turn(2);
    expect(fleet.zones("web")[0].vacating).toEqual(["a:80"]);
    expect(fleet.play("restore a", "settle").zones("web")[0].vacating).toBeUndefined();
  });
});

describe("a replaced zone that is slow to stop", () => {
  const lingering = (update, turns) =>
    start({ replicas: 2, update }, { sleds: sleds("a") })
      .play(RELEASE)
      .turn(turns)
      .play("linger a")
      .turn(2);
  const NO_SURGE = { surge: 0, max_unavailable: 1 };

  test("is what the last successor is said to wait for", () => {
    const fleet = lingering(NO_SURGE, 2);
    expect(fleet.versions("web")).toBe("v2");
    expect(fleet.waits("web", "budget")).toEqual([
      expect.not.objectContaining({ revision: expect.anything() }),
    ]);
    expect(fleet.waits("web", "budget")[0].count).toBe(1);
  });

  test("is not, while there are outdated zones to name", () => {
    expect(lingering(NO_SURGE, 0).waits("web", "budget")).toMatchObject([{ count: 1, revision: "untried" }]);
  });

  test("holds up no successor that the surge has room for", () => {
    const fleet = lingering(NO_SURGE, 2).play("set services.web.update.surge 1").plan();
    expect([fleet.versions("web"), fleet.waits("web", "budget")]).toEqual(["v2 v2", []]);
  });

  test("is waited for, where there would otherwise be no surge", () => {
    const fleet = lingering({}, 1).play("set services.web.update { surge: 0, max_unavailable: 1% }");
    expect(nextReasons(fleet)).toEqual([]);
  });
});

test("once a revision has worked, a failure within max_unavailable does not bring the old one back", () => {
  const fleet = start({ update: { surge: 0, max_unavailable: 1 } })
    .play(RELEASE)
    .turn(2)
    .play("break v2")
    .turn(3);
  expect(fleet.play("set services.web.update.surge 1").turn().versions("web")).toBe("v1 v2 v2");
  expect(fleet.play("set services.web.update.max_unavailable 0").turn().versions("web")).toBe("v1 v1 v2 v2");
});

describe("a per-sled zone whose label has moved to another sled", () => {
  const moved = (update) =>
    start({ ...PER_SLED, ...ON_SSD, update }, { sleds: { ...LABELLED.sleds, ...sleds("d") } }).play(
      "set sleds.a.labels {}",
      "set sleds.d.labels.ssd yes",
    );

  test("waits for the zone there", () => {
    expect(moved({}).plan().layout("web")).toBe("v1@a v1@b v1@c v1@d");
  });

  test("need not, within max_unavailable", () => {
    expect(moved({ max_unavailable: 1 }).plan().layout("web")).toBe("v1@b v1@c v1@d");
  });
});

test("a per-sled service's shortfall counts the sleds that have never answered too", () => {
  const fleet = start({ ...PER_SLED, resources: { cpu: 1 } });
  fleet.play(
    "set sleds.d { agent: d:1 }",
    "set sleds.e { agent: e:1, resources: { cpu: 0.5 } }",
    "set sleds.f { agent: f:1 }",
    "silence f",
  );
  expect(fleet.plan().waits("web", "no_place")).toMatchObject([{ count: 2 }]);
});

test.each([
  ["its service's turn", { replicas: 1 }, "break clock", []],
  ["its sled's per-sled service", { per: "sled" }, "", ["break clock"]],
])("a zone that waits for %s holds up no other service that needs the room", (_, clock, script, faults) => {
  const needs = { resources: { cpu: 1 } };
  const services = {
    clock,
    web: { per: "sled", ...needs, after: ["clock"] },
    filler: { replicas: 0, ...needs },
  };
  const fleet = new Simulation({ sleds: sleds("a", needs), services }, { script });
  fleet
    .play(...faults, "set sleds.b { agent: b:1, resources: { cpu: 1 } }", "set services.filler.replicas 1")
    .play("settle");
  expect(fleet.versions("filler")).toBe("v1");
});

test.each([
  ["new settings", "set services.web.stop.grace 1s", 2],
  ["a release", RELEASE, 1],
])("a sled that holds a foreign config is not given %s", (_, change, count) => {
  const fleet = start({ storage: true, update: { max_unavailable: 3 } });
  const [before] = fleet.zones("web");
  fleet.world.foreignSleds = ["a"];
  expect(nextReasons(fleet.play(change))).toHaveLength(count);
  expect(fleet.turn(3).zones("web")[0]).toEqual(before);
});

describe("a quorum", () => {
  const cluster = (web = {}, rest) => start({ ...QUORUM, ...web }, rest);
  const FREEZE = ["freeze a", "freeze b", "freeze c"];

  test("keeps a retired member running until the cluster is seen to have removed it", () => {
    const fleet = cluster({ replicas: 4 })
      .play(...FREEZE, "set services.web.replicas 3 --allow-data-loss")
      .turn(3);
    expect(fleet.zones("web").filter(({ leaving }) => leaving)).toMatchObject([
      { disposition: "in_service" },
    ]);
    expect(fleet.play("restore a", "restore b", "restore c", "settle").running("web")).toHaveLength(3);
  });

  test("stops at once when it is wanted no more", () => {
    const fleet = cluster().play("set services.web.replicas 0 --allow-data-loss").plan();
    expect(fleet.zones("web").map(({ disposition }) => disposition)).toEqual(Array(3).fill("expunged"));
  });

  test("withdraws a joiner at once if a member dies before it is in", () => {
    const fleet = cluster().play("set services.web.replicas 4").plan();
    const { membership } = fleet.world.target.services.web;
    const joiner = membership.members.at(-1).zone_id;
    const dead = membership.members.find(({ zone_id }) => zone_id !== membership.coordinator_id).zone_id;
    fleet.play(`crash ${dead}`, `expunge zone ${dead}`).plan();
    for (const sled of fleet.world.sleds.values()) {
      const { generation } = fleet.world.target.services.web.membership;
      sled.amend(membership.coordinator_id, {
        observation: { generation, members: [1, 2, 3], strangers: 0 },
      });
    }
    expect(
      fleet
        .plan()
        .zones("web")
        .find(({ id }) => id === joiner),
    ).toMatchObject({ disposition: "expunged", reason: { code: "join_withdrawn" } });
  });

  test("restarts no member while its membership changes", () => {
    const fleet = cluster({ replicas: 5, update: { max_unavailable: 2 } })
      .play(RELEASE)
      .turn();
    const { id } = fleet.zones("web").find(({ version }) => version === "v1");
    expect(codesOf(nextReasons(fleet.play(`expunge zone ${id}`)))).toEqual(["ordered"]);
  });

  test("that has lost its majority restarts, when ordered to, as many as would make one", () => {
    const fleet = cluster({ replicas: 5 });
    fleet.play(
      ...idsOf(fleet)
        .slice(1)
        .map((id) => `crash ${id}`),
      "restart web",
    );
    expect(nextReasons(fleet)).toHaveLength(2);
  });

  test("says so when it cannot grow for want of a majority", () => {
    const fleet = cluster().play("crash web@c", "set services.web.replicas 4").turn(2);
    expect(fleet.waits("web", "majority")).toMatchObject([{ healthy: 2, members: 3 }]);
  });

  test("adds before it drains, even with no surge", () => {
    const fleet = cluster({ update: { surge: 0, max_unavailable: 1 } }).play("drain a", "settle");
    expect([fleet.state, fleet.lowest.web]).toEqual(["converged", 3]);
  });

  test("says so when a drained member has nowhere to go", () => {
    expect(cluster({ max_per_sled: 1 }).play("drain a").plan().waits("web")).toMatchObject([
      { code: "no_place", count: 1 },
    ]);
  });

  test("starts with none of its members while one must wait for its sled", () => {
    const fleet = new Simulation({ sleds: sleds("ab"), services: { clock: { per: "sled" } } });
    fleet.play(
      "set sleds.c { agent: c:1 }",
      `set services.web ${JSON.stringify({ replicas: 3, command: ["web"], after: ["clock"], ...QUORUM })}`,
    );
    expect(nextReasons(fleet)).toEqual([]);
    expect(fleet.play("settle").running("web")).toHaveLength(3);
  });

  test.each([
    ["a new port", ["set services.web.ports.peer 7000"]],
    ["its sled's new address", ["set sleds.a.address z"]],
    ["that, and a release", ["set sleds.a.address z", RELEASE]],
  ])("never restarts a member for %s, even with no room to replace it", (_, change) => {
    const fleet = cluster({ max_per_sled: 1 });
    const [before] = fleet.zones("web");
    expect(
      fleet
        .play(...change)
        .turn(4)
        .zones("web")[0],
    ).toEqual(before);
    expect(codesOf(fleet.waits("web"))).toEqual(["no_place"]);
  });

  test("gives such a member new lists at its old address", () => {
    const fleet = outdateLists(wired({ ...QUORUM, max_per_sled: 1 }).play("set sleds.c.address z")).turn(8);
    expect(fleet.zones("web")[2]).toMatchObject({
      address: "c",
      reason: { code: "restarted", fields: ["files"] },
    });
  });
});

test("a drained zone in a blip is not given up before its successor is proven, while a release is failing", () => {
  const fleet = start({})
    .play("break v2", RELEASE)
    .turn(2)
    .play("blip web@b 20s", "wait 5s", "slow v1 1m", "drain b");
  expect(fleet.turn(2).layout("web")).toContain("v1@b");
});

test("a drain has the first call on a budget that it shares with a release", () => {
  const fleet = start({}).play("drain a", RELEASE).turn();
  expect(nextReasons(fleet)).toEqual([{ code: "replaced", cause: "drain", failing: false }]);
});

test("a release that failed needs an operator once its only trial is gone", () => {
  const fleet = start({}).play("break v2", RELEASE).turn(2);
  const { id } = fleet.zones("web").find(({ version }) => version === "v2");
  expect(fleet.play(`expunge zone ${id}`, "settle").versions("web")).toBe("v1 v1 v1");
  expect(fleet.waits("web")).toMatchObject([{ code: "budget", revision: "failing", outlook: "operator" }]);
});
