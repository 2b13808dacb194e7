import { describe, expect, test } from "vitest";
import { listOf, QUORUM, roll, Simulation, sleds } from "./simulation.ts";

const HTTP = { ports: { http: "auto" } };
const CHECKED = { ...HTTP, health: { http: "/ok", port: "http", interval: "1s" } };
const MEMBERS = { replicas: 3, ...QUORUM, ports: { peer: "auto", http: "auto" } };
const IN_PLACE = [
  ["stored replicas", { replicas: 3, storage: true }],
  ["a per-sled service", { per: "sled" }],
  ["a quorum", MEMBERS],
];
const KINDS = [["replicas", { replicas: 3 }], ...IN_PLACE];

/** Sled p has the proxy and nothing else, so that a fault can strike either side alone. */
function proxied(web, { reload = "SIGHUP", proxy = {}, ...options } = {}) {
  return new Simulation(
    {
      sleds: { ...sleds("abc", { labels: { role: "web" } }), ...sleds("p", { labels: { role: "proxy" } }) },
      services: {
        web: { ...CHECKED, require_labels: { role: "web" }, ...web },
        proxy: {
          replicas: 1,
          require_labels: { role: "proxy" },
          files: listOf("web", reload || undefined),
          ...proxy,
        },
      },
    },
    options,
  );
}

describe.each([
  ["present", true],
  ["released", false],
])("on %s agents", (_, keepsTrackRecords) => {
  test.each([["one stored replica", { replicas: 1, storage: true }], ...IN_PLACE])(
    "a client does not restart while its database does: %s",
    (_, db) => {
      const fleet = new Simulation(
        { services: { db: { ...HTTP, ...db }, web: { replicas: 2, files: listOf("db") } } },
        { keepsTrackRecords, script: "picky web" },
      );
      const before = fleet.processes("web");
      fleet.play(roll("db"), "settle");
      expect([fleet.state, fleet.processes("web")]).toEqual(["converged", before]);
      expect(fleet.versions("db")).not.toContain("v1");
    },
  );

  test.each(KINDS)(
    "a client that needs its database's new address leaves the proxy first: %s",
    (kind, web) => {
      const fleet = new Simulation(
        {
          services: {
            db: { replicas: 1, ...HTTP },
            web: { ...CHECKED, ...web, files: listOf("db") },
            proxy: { replicas: 1, files: listOf("web", "SIGHUP") },
          },
        },
        { keepsTrackRecords, script: "picky web" },
      );
      const before = fleet.zones("web").map(({ id }) => id);
      fleet.play("slow web 1s", roll("db"), "settle");
      const [db] = fleet.zones("db");
      expect([fleet.state, fleet.cutOff]).toEqual(["converged", new Set()]);
      expect(fleet.running("web").map(({ config }) => config.files.db)).toEqual(
        Array(3).fill(`${db.address}:${db.ports.http} `),
      );
      const survivors = fleet.zones("web").filter(({ id }) => before.includes(id));
      expect([survivors.length, fleet.lowest.web]).toEqual(kind === "replicas" ? [0, 3] : [3, 2]);
    },
  );

  test.each(KINDS)("a zone that hangs leaves the proxy's list until it is proven again: %s", (_, web) => {
    const fleet = proxied(web, { keepsTrackRecords });
    const proxy = fleet.processes("proxy");
    expect(fleet.play("blip web@b 6s").turn(3).listed("proxy", "web")).toBe("ac");
    expect(fleet.play("run 1500ms").listed("proxy", "web")).toBe("ac");
    expect(fleet.turn(2).listed("proxy", "web")).toBe("abc");
    expect(fleet.processes("proxy")).toEqual(proxy);
  });
});

describe("a failing zone", () => {
  test("stays listed if all of them fail", () => {
    const fleet = proxied({ replicas: 3 })
      .play("hang web@a")
      .turn(3)
      .play("hang web@b", "hang web@c")
      .turn(3);
    expect(fleet.listed("proxy", "web")).toBe("abc");
  });

  test("stays in a list that would cost its reader a restart", () => {
    const fleet = proxied({ replicas: 3 }, { reload: false });
    const proxy = fleet.processes("proxy");
    fleet.play("hang web@a").turn(4);
    expect([fleet.listed("proxy", "web"), fleet.processes("proxy")]).toEqual(["abc", proxy]);
  });

  test("stays in its own service's list", () => {
    const fleet = proxied({ replicas: 3, files: listOf("web", "SIGHUP") })
      .play("hang web@b")
      .turn(3);
    expect([fleet.listed("proxy", "web"), fleet.listed("web", "web")]).toEqual(["ac", "abc"]);
  });
});

describe.each([
  ["a release", { replicas: 3 }, roll("web")],
  ["a release in place", { replicas: 3, storage: true }, roll("web")],
  ["a new port", { replicas: 3, storage: true }, "set services.web.ports.http 8080"],
  ["a drain", { replicas: 3 }, "drain a"],
  ["a per-sled zone's drain", { per: "sled" }, "drain a"],
  ["a lost label", { per: "sled" }, "set sleds.a.labels.role none"],
  ["a scale-down", { replicas: 3 }, "set services.web.replicas 2"],
  ["the service's removal", { replicas: 3 }, "unset services.proxy.files\nunset services.web"],
])("%s", (_, web, change) => {
  const survivorsOf = (fleet, before) => fleet.processes("web").filter((process) => before.includes(process));

  test("stops no zone until the proxy has dropped it", () => {
    const fleet = proxied(web);
    const before = fleet.processes("web");
    fleet.play("freeze p", change).turn(5);
    expect(survivorsOf(fleet, before)).toEqual(before);
    expect(fleet.waits("web", "leaving_files")).toMatchObject([{ outlook: "blocked" }]);
    expect(fleet.play("restore p", "settle").state).toBe("converged");
    expect(survivorsOf(fleet, before)).not.toEqual(before);
    expect(fleet.cutOff).toEqual(new Set());
  });
});

describe("a reader is not waited for", () => {
  const hasStopped = (fleet) => fleet.running("web").length === 2;
  const SCALE_DOWN = "set services.web.replicas 2";

  test("if it is failing", () => {
    expect(hasStopped(proxied({ replicas: 3 }).play("crash proxy", "freeze p", SCALE_DOWN).turn(2))).toBe(
      true,
    );
  });

  test("once it has long been silent", () => {
    const fleet = proxied({ replicas: 3 }).play("silence p", SCALE_DOWN).turn(3);
    expect(hasStopped(fleet)).toBe(false);
    expect(hasStopped(fleet.play("wait 15s").turn(2))).toBe(true);
  });

  test("once it is confirmed gone, but is until then", () => {
    const fleet = proxied({ replicas: 3 })
      .play("hold proxy", "linger p", "set services.proxy.replicas 0")
      .turn();
    expect(hasStopped(fleet.play(SCALE_DOWN).turn(3))).toBe(false);
    expect(hasStopped(fleet.play("restore p").turn(3))).toBe(true);
  });

  test("if it would only have to restart, for a zone that returns at the same address", () => {
    const fleet = proxied({ replicas: 3, storage: true }, { reload: false }).play(
      "freeze p",
      roll("web"),
      "settle",
    );
    expect(fleet.serving("web")).toBe("v2 v2 v2");
  });

  test("by a zone that it never listed", () => {
    const fleet = proxied({ replicas: 3 }).play("break v2", roll("web")).turn(2).play("freeze p");
    expect(fleet.play("set services.web.command [web, v1]").turn(2).running("web")).toHaveLength(3);
  });
});

describe("a reader that must restart for a new list", () => {
  test("is replaced before a zone that it lists stops", () => {
    const fleet = proxied({ replicas: 3 }, { reload: false }).play("linger p", "set services.web.replicas 2");
    expect(fleet.turn().plan().zones("proxy")[1].reason).toEqual({
      code: "replacement",
      cause: "outdated",
      fields: ["files"],
    });
    expect(fleet.turn(5).running("web")).toHaveLength(3);
    expect(fleet.play("restore p", "settle").running("web")).toHaveLength(2);
  });

  test("keeps its last list while the listed service has lost its only zone, and then gets the new one", () => {
    const fleet = proxied({ replicas: 1 }, { reload: false, script: "picky proxy" });
    const before = fleet.processes("proxy");
    fleet.play("slow web 10s", "kill a", "expunge sled a").turn(3);
    expect(fleet.processes("proxy")).toEqual(before);
    expect(fleet.play("settle").listed("proxy", "web")).toBe("b");
    expect(fleet.lowest.proxy).toBe(1);
  });

  test("does not hold up a zone that must stop before its successor can start", () => {
    const fleet = proxied({ replicas: 1, storage: true }, { reload: false, script: "picky proxy" });
    fleet.play("set services.web.ports.http 8080", "settle");
    expect([fleet.state, fleet.lowest.proxy]).toEqual(["converged", 1]);
    expect(fleet.running("proxy")[0].config.files.web).toBe("a:8080 ");
  });

  test("does not start on an empty list", () => {
    const fleet = proxied({ replicas: 1 }, { reload: false, script: "break web" });
    expect(fleet.zones("proxy")).toEqual([]);
    expect(fleet.waits("proxy")).toMatchObject([{ code: "after", dependency: "web", cause: "empty_list" }]);
  });

  test("starts on one if its template has an else", () => {
    const proxy = { files: listOf("web", undefined, "{{else}}none") };
    expect(proxied({ replicas: 1 }, { proxy, script: "break web" }).listed("proxy", "web")).toBe("none");
  });

  test("starts on one if the listed service wants no zones", () => {
    expect(proxied({ replicas: 0 }, { reload: false }).serving("proxy")).toBe("v1");
  });

  test.each([
    ["a release", ["set services.web.ports.http 81", roll("proxy")]],
    ["its sled's new address", ["set sleds.a.address 10.0.0.9"]],
  ])("does not restart for %s onto a list that the same plan empties", (_, changes) => {
    const services = {
      web: { replicas: 1, storage: true, ports: { http: 80 } },
      proxy: { replicas: 1, storage: true, files: listOf("web") },
    };
    const fleet = new Simulation({ sleds: sleds("a"), services }).play("picky proxy", ...changes, "settle");
    expect([fleet.state, fleet.running("proxy")[0].report.track_record.last_runs_ms]).toEqual([
      "converged",
      [],
    ]);
  });

  test("does not restart for its own list, if that ends the plan as it began", () => {
    const web = { replicas: 1, max_per_sled: 1, ports: { http: "auto" }, files: listOf("web") };
    const fleet = new Simulation({ sleds: sleds("ab"), services: { web } });
    fleet.play("break v2", roll("web"), "expunge zone web").turn(2).play("mend v2", "execute", "wait 10s");
    expect(fleet.play("settle").state).toBe("converged");
  });

  test("is not released onto one", () => {
    const fleet = proxied({ replicas: 1 }, { reload: false });
    const before = fleet.processes("proxy");
    fleet.play("break web", "expunge zone web", roll("proxy"), "settle");
    expect(fleet.processes("proxy")).toEqual(before);
    expect(fleet.waits("proxy")).toMatchObject([{ code: "after", dependency: "web", cause: "empty_list" }]);
  });

  test.each([
    ["replaced", {}],
    ["restarted", { storage: true }],
  ])("is %s on its proven revision while its own release is failing", (_, settings) => {
    const fleet = proxied({ replicas: 2 }, { reload: false, proxy: { replicas: 3, ...settings } });
    const before = fleet.play("break v2", roll("proxy"), "settle").serving("proxy");
    fleet.play("set services.web.replicas 3", "settle");
    const lists = fleet
      .running("proxy")
      .flatMap(({ serves, config }) => (serves ? config.files.web.replace(/:\d+ /g, "") : []));
    expect(fleet.serving("proxy")).toBe(before);
    // A restart in place must wait for the budget, which the failed trial has spent.
    expect(new Set(lists)).toEqual(new Set([settings.storage ? "ab" : "abc"]));
  });
});

describe("a zone that was withdrawn to restart", () => {
  const withdrawn = (...change) =>
    proxied({ replicas: 3, storage: true })
      .play("freeze p", ...change)
      .turn(2);

  test.each([
    ["at its address", roll("web"), "set services.web.command [web, v1]"],
    ["at another", "set services.web.ports.http 8080", "set services.web.ports.http auto"],
  ])("%s returns to the list, with no restart, if the change is taken back", (_, change, undo) => {
    const fleet = withdrawn(change);
    const before = fleet.processes("web");
    expect(fleet.listed("proxy", "web")).toBe("abc");
    const { id } = fleet.zones("web").find(({ leaving }) => leaving);
    const zone = fleet
      .play(undo)
      .plan()
      .zones("web")
      .find((zone) => zone.id === id);
    expect([zone.leaving, zone.published, zone.suspended]).toEqual([undefined, true, undefined]);
    fleet.play("restore p", "settle");
    expect([fleet.state, fleet.listed("proxy", "web"), fleet.processes("web")]).toEqual([
      "converged",
      "abc",
      before,
    ]);
  });

  test("stays out of the list if it has begun to fail by then", () => {
    const fleet = withdrawn(roll("web"));
    const { id } = fleet.zones("web").find(({ leaving }) => leaving);
    fleet.play(`hang ${id}`, "wait 5s", "set services.web.command [web, v1]").plan();
    expect(fleet.zones("web").find((zone) => zone.id === id)).toMatchObject({ suspended: true });
  });

  test("makes no more blueprints while it waits", () => {
    const fleet = withdrawn("set services.web.ports.http 8080");
    const { target } = fleet.world;
    expect(fleet.turn(2).world.target).toBe(target);
  });

  test("leaves the lists that do not reload too, if it turns out to need a new port", () => {
    const fleet = withdrawn(roll("web")).play("set services.web.ports.http 8080").plan();
    expect(fleet.zones("web").filter(({ published }) => published)).toHaveLength(2);
  });
});

describe("a proxy that is behind", () => {
  const SCALE_DOWN = "set services.web.replicas 2";

  test("holds a zone up until it has applied a template that no longer lists the service", () => {
    const fleet = proxied({ replicas: 3 })
      .play("freeze p", "set services.proxy.files.web.template none")
      .turn(2);
    expect(fleet.play(SCALE_DOWN).turn(3).running("web")).toHaveLength(3);
    expect(fleet.play("restore p", "settle").running("web")).toHaveLength(2);
    expect(fleet.zones("proxy")[0].unlisting).toBeUndefined();
  });

  test("holds a zone up for any one of its files", () => {
    const files = {
      ...listOf("web", "SIGHUP"),
      blank: { template: "{{#each web}}{{/each}}", reload: "SIGHUP" },
    };
    expect(
      proxied({ replicas: 3 }, { proxy: { files } }).play(SCALE_DOWN).turn().running("web"),
    ).toHaveLength(3);
  });

  test("holds a zone up while it finishes its last requests, even with the new list", () => {
    const fleet = proxied({ replicas: 3 }).play(SCALE_DOWN).turn().play("linger p", "expunge zone proxy");
    expect(fleet.turn(2).running("web")).toHaveLength(3);
  });

  test("holds up no zone that it never listed", () => {
    const fleet = proxied({ replicas: 3 }).play("break v2", roll("web"), "freeze p", "hang web@b").turn(3);
    fleet.play("set services.web.command [web, v1]").plan();
    expect(fleet.zones("web").find(({ version }) => version === "v2").disposition).toBe("expunged");
  });

  test("on another service's list, or on a new check, holds up no restart at the same address", () => {
    const proxy = { files: { ...listOf("web"), ...listOf("proxy", "SIGHUP") }, ...HTTP };
    const fleet = proxied({ replicas: 3, storage: true }, { proxy });
    fleet.play(
      "freeze p",
      "set services.proxy.replicas 2",
      "set services.proxy.health { command: [probe] }",
      roll("web"),
    );
    expect(fleet.turn(4).serving("web")).toBe("v2 v2 v2");
  });
});

describe("a service that is removed", () => {
  const REMOVE = ["unset services.proxy.files", "unset services.web"];
  const start = () => proxied({ replicas: 1 }, { reload: false });

  test("outlives the release that frees its reader of it", () => {
    const fleet = start()
      .play("freeze p", ...REMOVE)
      .turn(3);
    expect(fleet.serving("web")).toBe("v1");
    expect(fleet.play("restore p", "settle").running("web")).toEqual([]);
  });

  test("does not wait for that release once it is failing", () => {
    expect(
      start()
        .play("break v2", roll("proxy"), ...REMOVE)
        .turn(4)
        .running("web"),
    ).toEqual([]);
  });

  test("outlives a reader that is removed with it", () => {
    const fleet = start().play("linger p", "set services {}").turn(2);
    const { target } = fleet.world;
    expect([fleet.serving("web"), fleet.turn().world.target.id]).toEqual(["v1", target.id]);
  });

  test("outlives a reader that is itself waiting to be dropped", () => {
    const fleet = proxied({ replicas: 1 }, { reload: false, proxy: HTTP });
    const edge = {
      replicas: 1,
      command: ["edge"],
      require_labels: { role: "proxy" },
      files: listOf("proxy", "SIGHUP"),
    };
    fleet.play(
      `set services.edge ${JSON.stringify(edge)}`,
      "settle",
      "freeze p",
      "set services.proxy.replicas 0",
      ...REMOVE,
    );
    expect(fleet.turn(3).serving("web")).toBe("v1");
  });
});

describe("a drained reader that could not start again, for an empty list", () => {
  const drained = (script, fault) => {
    const proxy = { require_labels: {}, health: { command: ["probe"] } };
    const fleet = proxied({ replicas: 1 }, { reload: false, proxy, script });
    const [{ sled }] = fleet.zones("proxy");
    return fleet.play(fault, "break web", "expunge zone web", `drain ${sled}`).turn(2);
  };

  test("is kept if it has ever served", () => {
    const fleet = drained("", "crash proxy");
    expect(fleet.versions("proxy")).toBe("v1");
    expect(fleet.waits("proxy", "budget")).toMatchObject([{ cause: "drain" }]);
  });

  test("goes if it has only ever failed", () => {
    expect(drained("break proxy", "").versions("proxy")).toBe("");
  });
});

describe("a listed zone that restarts in place", () => {
  test("goes on to restart if a sibling fails after it was withdrawn", () => {
    const fleet = proxied({ replicas: 3, storage: true }).play(roll("web")).turn();
    const { id } = fleet.zones("web").find(({ leaving }) => !leaving);
    expect(fleet.play(`crash ${id}`).turn(3).versions("web")).toContain("v2");
  });

  test("leaves every list first if its sled has a new address", () => {
    const fleet = proxied({ replicas: 3, storage: true }, { reload: false }).play(
      "freeze p",
      "set sleds.a.address z",
    );
    expect(fleet.turn(3).zones("web")[0]).toMatchObject({ address: "a", leaving: "to_restart" });
  });

  test("stays as it is if a sibling has taken the room meanwhile", () => {
    const web = { replicas: 3, storage: true, resources: { cpu: 1 }, update: { max_unavailable: 2 } };
    const fleet = new Simulation({
      sleds: sleds("a", { resources: { cpu: 5 } }),
      services: { web: { ...HTTP, ...web }, proxy: { replicas: 1, files: listOf("web", "SIGHUP") } },
    }).play("set services.web.resources.cpu 2", roll("web"), "settle");
    expect([fleet.serving("web"), fleet.listed("proxy", "web")]).toEqual(["v1 v2 v2", "aaa"]);
    expect(fleet.waits("web")).toMatchObject([{ code: "cannot_restart", obstacle: "cpu" }]);
  });

  test("is not listed where it would be sent work, if it is failing when its new port is taken back", () => {
    const fleet = proxied({ replicas: 3, storage: true })
      .play("freeze p", "set services.web.ports.http 8080")
      .turn();
    const { id } = fleet.zones("web").find(({ leaving }) => leaving);
    fleet.play(`crash ${id}`, "set services.web.ports.http auto").plan();
    expect(fleet.zones("web").find((zone) => zone.id === id)).toMatchObject({
      published: true,
      suspended: true,
    });
  });
});

test("a service that lists itself starts with all of its zones in the list", () => {
  const fleet = new Simulation({ services: {} });
  fleet
    .play(
      `set services.web ${JSON.stringify({ replicas: 3, command: ["web"], ...HTTP, files: listOf("web") })}`,
    )
    .turn();
  expect(fleet.running("web").map(({ config }) => config.files.web)).toEqual(
    Array(3).fill("a:20000 b:20000 c:20000 "),
  );
});

test("a reader that is short of room restarts for a new list one zone at a time", () => {
  const proxy = { replicas: 4, storage: true, max_per_sled: 3, health: { command: ["probe"] } };
  const fleet = proxied({ replicas: 1 }, { reload: false, proxy });
  fleet.play("slow proxy 1s", "set services.web.replicas 2", "settle");
  expect([fleet.listed("proxy", "web"), fleet.lowest.proxy]).toEqual(["ab", 2]);
});

test("a drain says so when the last proven revision cannot start for an empty list", () => {
  const services = {
    db: { replicas: 1, ports: { http: "auto" } },
    web: { replicas: 3, files: listOf("db") },
  };
  const fleet = new Simulation({ services });
  fleet.play(
    "break v2",
    roll("web"),
    "unset services.web.files",
    "unset services.db",
    "run 20s",
    "drain c",
    "settle",
  );
  expect(fleet.waits("web", "after")).toMatchObject([{ dependency: "db", cause: "empty_list" }]);
});

test("a zone whose release does not fit leaves all lists before it restarts on its sled's new address", () => {
  const services = {
    web: { replicas: 1, storage: true, ports: { http: 80 }, files: listOf("web") },
    other: { replicas: 1, ports: { http: 81 } },
    proxy: { replicas: 1, files: listOf("web", undefined, "{{else}}none") },
  };
  const fleet = new Simulation({ sleds: sleds("a"), services });
  fleet.play("set sleds.a.address 10.0.0.9", "set services.web.replicas 2");
  fleet.play("set services.web.ports { http: auto, admin: 81 }");
  for (let turn = 0; turn < 20 && fleet.kept("web")[0].address === "a"; turn++) fleet.turn();
  expect(fleet.kept("web")[0].address).toBe("10.0.0.9");
  expect(fleet.running("proxy").filter(({ config }) => config.files.web.includes("a:80"))).toEqual([]);
});

test.each([
  ["before", { per: "sled" }],
  ["after", { replicas: 2, storage: true }],
])("a reader's successor does not take the port of a zone that chooses %s it", (_, kind) => {
  const services = {
    web: { ...kind, ports: { http: "auto" } },
    proxy: { replicas: 1, ports: { http: 9000 }, files: listOf("web"), resources: { cpu: 1 } },
  };
  const fleet = new Simulation({ sleds: sleds("ab"), services });
  const { generation } = fleet.play("set services.web.ports.http 9000", "run 1m").world.target;
  expect(fleet.play("run 1m").world.target.generation).toBe(generation);
});
