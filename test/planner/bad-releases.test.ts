import { describe, expect, test } from "vitest";
import { finish } from "../../base/work.ts";
import { forecasting } from "../../simulator/forecast.ts";
import { ok } from "../support/values.ts";
import { QUORUM, Simulation, sleds } from "./simulation.ts";

const CHECKED = {
  ports: { http: "auto" },
  health: { http: "/ok", port: "http", interval: "1s", timeout: "1s" },
};

/** Each has three zones. A release is tried beside them, or on one of them. */
const KINDS = [
  ["replicas", { replicas: 3 }, "v1 v1 v1"],
  ["stored replicas", { replicas: 3, storage: true }, "v1 v1"],
  ["a per-sled service", { per: "sled" }, "v1 v1"],
  ["a quorum", { replicas: 3, ...QUORUM, ports: { peer: "auto", http: "auto" } }, "v1 v1"],
];
const AGENTS = [
  ["present", true],
  ["released", false],
];
const RELEASE = "set services.web.command [web, v2]";

describe.each(AGENTS)("on %s agents", (_, keepsTrackRecords) => {
  describe.each(KINDS)("%s", (_, kind, spared) => {
    const start = (update = {}) =>
      new Simulation({ services: { web: { ...CHECKED, ...kind, update } } }, { keepsTrackRecords });
    const sparedCount = spared.split(" ").length;

    test("old zones that blip during a broken release are kept, and serve again", () => {
      const fleet = start().play("break v2", RELEASE, "run 3s");
      const old = fleet.running("web").filter(({ serves }) => serves);
      const starts = old.map(({ report }) => report.started_ms);
      fleet.play(...old.map(({ config }) => `blip ${config.id} 12s`), "run 5s");
      expect(old.map(({ report }) => report.health)).toEqual(old.map(() => "failing"));
      expect(fleet.waits("web", "budget")).toMatchObject([{ count: sparedCount, revision: "failing" }]);
      fleet.turn(6);
      expect(fleet.serving("web")).toBe(spared);
      expect(old.map(({ report }) => report.started_ms)).toEqual(starts);
    });

    test("old zones whose sleds reboot during a broken release are kept", () => {
      const fleet = start().play("break v2", RELEASE).turn(2);
      fleet.play("slow v1 8s", "reboot a", "reboot b", "reboot c").turn(8);
      expect(fleet.serving("web")).toBe(spared);
    });

    test("a release that exits 9 s after each start is never proven once it has crashed", () => {
      const fleet = start().play("flaky v2 9s", RELEASE, "collect", "plan", "execute", "wait 20s");
      for (let turn = 0; turn < 10; turn++) expect(fleet.turn().state).not.toBe("converged");
      expect(fleet.play("settle").state).toBe("stuck");
      expect(fleet.versions("web")).toBe(`${spared} v2`);
    });

    test("a mistyped check is tried by one zone, and reverted", () => {
      const fleet = start({ auto_revert: true, deadline: "20s" });
      const failing = () => fleet.running("web").filter(({ revision }) => revision.health.http === "/typo");
      fleet.play("mistype /typo", "set services.web.health.http /typo");
      for (let turn = 0; turn < 8; turn++) {
        expect(fleet.turn().state).toBe("progressing");
        expect(failing()).toHaveLength(1);
      }
      fleet.play("settle");
      expect(fleet.report.waiting).toMatchObject([{ code: "reverted" }]);
      expect([failing(), fleet.report.services[0].healthy, fleet.lowest.web]).toEqual([[], 3, 3]);
    });

    test("mending a mistyped check along with a new command takes down one zone at a time", () => {
      const fleet = start().play("mistype /typo", "set services.web.health.http /typo").turn(4);
      fleet.play("slow v2 2s", "set services.web.health.http /ok", RELEASE, "settle");
      expect([fleet.state, fleet.serving("web")]).toEqual(["converged", "v2 v2 v2"]);
      expect(fleet.lowest.web).toBeGreaterThanOrEqual(2);
    });

    test("zones that all fail a sound check are given up only as far as it takes to try a release", () => {
      const fleet = start()
        .play("hang web@a", "hang web@b", "hang web@c", "wait 5s", "break v2", RELEASE)
        .turn(5);
      expect(fleet.versions("web")).toBe(`${spared} v2`);
    });

    test("a new zone counts only after min_healthy", () => {
      const fleet = start({ min_healthy: "30s" }).play(RELEASE, "run 1s", "wait 28s", "run 500ms");
      expect(fleet.versions("web")).toBe(`${spared} v2`);
      expect(
        fleet
          .play("wait 1s")
          .plan()
          .kept("web")
          .filter(({ version }) => version === "v1"),
      ).toHaveLength(sparedCount - 1);
    });
  });

  describe("a zone that keeps crashing", () => {
    const start = (settings = {}) =>
      new Simulation(
        {
          services: {
            web: { replicas: 1, files: { conf: { template: " ", reload: "SIGHUP" } }, ...settings },
          },
        },
        { keepsTrackRecords, script: "picky web\nrun 1s\nwait 10m" },
      );
    const KINDS = [
      ["replica", {}],
      ["stored replica", { storage: true }],
    ];

    test.each(KINDS)("is tried afresh when its template is mended: %s", (_, settings) => {
      const fleet = start(settings);
      expect(fleet.state).toBe("stuck");
      const [{ id }] = fleet.zones("web");
      fleet.play("set services.web.files.conf.template mended");
      for (let turn = 0; turn < 2; turn++) expect(fleet.turn().state).not.toBe("stuck");
      expect(fleet.play("settle").state).toBe("converged");
      expect(fleet.zones("web")).toMatchObject([{ id }]);
    });

    test("needs an operator again if the correction does not help", () => {
      const fleet = start().play('set services.web.files.conf.template "  "', "settle");
      expect([fleet.state, fleet.waits("web")]).toMatchObject([
        "stuck",
        [{ code: "zones_failing", outlook: "operator" }],
      ]);
    });

    test("is tried afresh when the operator asks, since the cause may have been mended on the sled", () => {
      expect(start().play("mend web", "wait 1ms", "settle").state).toBe("converged");
    });
  });
});

describe("while a release is failing", () => {
  const start = (settings = {}, rest = {}) =>
    new Simulation({ ...rest, services: { web: { replicas: 3, ...CHECKED, ...settings } } })
      .play("break v2", RELEASE)
      .turn(2);

  test("a drained zone is replaced on the last proven revision, before it stops", () => {
    const fleet = start().play("drain b", "settle");
    expect([fleet.versions("web"), fleet.lowest.web]).toEqual(["v1 v1 v1 v2", 3]);
    expect(fleet.layout("web")).not.toContain("@b");
  });

  test("a drain takes nothing down first, whatever max_unavailable allows", () => {
    const fleet = start({ update: { max_unavailable: 1 } });
    const serving = fleet.play("settle").serving("web");
    fleet.lowest = {};
    fleet.play("drain b", "settle");
    expect(fleet.lowest.web).toBe(serving.split(" ").length);
    expect(fleet.layout("web")).not.toContain("v1@b");
  });

  test("a lost zone is replaced on the last proven revision", () => {
    const fleet = start().play("kill b", "expunge sled b", "settle");
    expect([fleet.versions("web"), fleet.serving("web")]).toEqual(["v1 v1 v1 v2", "v1 v1 v1"]);
  });

  test("it is not tried again because the zone that showed it was lost", () => {
    const fleet = start();
    const { sled } = fleet.kept("web").find(({ version }) => version === "v2");
    fleet.play(`kill ${sled}`, `expunge sled ${sled}`, "settle");
    expect([fleet.versions("web"), fleet.state]).toEqual(["v1 v1 v1", "stuck"]);
  });

  test("two drains go ahead past two failed trials", () => {
    const fleet = new Simulation({ services: { web: { replicas: 3, update: { min_healthy: "5s" } } } });
    fleet.play("flaky v2 9s", RELEASE, "run 1m", "drain a", "drain b", "run 5m");
    expect(fleet.layout("web")).not.toMatch(/v1@[ab]/);
    expect(fleet.serving("web")).toContain("v1 v1 v1");
  });

  test("a drain goes ahead past a mistyped check", () => {
    const fleet = new Simulation({ services: { web: { replicas: 3, ...CHECKED } } });
    fleet.play("mistype /bad", "set services.web.health.http /bad", "run 20s", "drain a", "run 3m");
    expect(fleet.layout("web")).not.toContain("@a");
    expect(fleet.lowest.web).toBe(3);
  });

  test("a scale-up adds zones on the last proven revision", () => {
    expect(start().play("set services.web.replicas 5", "settle").serving("web")).toBe("v1 v1 v1 v1 v1");
  });

  test("a scale-down goes ahead", () => {
    expect(start().play("set services.web.replicas 2", "settle").serving("web")).toBe("v1 v1");
  });

  test("a new sled's per-sled zone gets the last proven revision", () => {
    const fleet = start({ replicas: undefined, per: "sled" }).play("set sleds.d { agent: d:1 }", "settle");
    expect(fleet.layout("web")).toContain("v1@d");
  });

  test("a stored zone that tries it gets no stand-in", () => {
    expect(start({ storage: true }).play("settle").versions("web")).toBe("v1 v1 v2");
  });

  test("a correction replaces the failed trial first, and costs no serving zone", () => {
    const fleet = start().play("set services.web.command [web, v3]").plan();
    expect(fleet.zones("web").find(({ version }) => version === "v2")).toMatchObject({
      disposition: "expunged",
      reason: { code: "replaced", cause: "outdated", failing: true },
    });
    fleet.play("settle");
    expect([fleet.serving("web"), fleet.lowest.web]).toEqual(["v3 v3 v3", 3]);
  });

  test("a correction is tried on the stored zone that is down already", () => {
    const fleet = start({ storage: true });
    const tried = fleet.layout("web");
    expect(fleet.play("set services.web.command [web, v3]").plan().layout("web")).toBe(
      tried.replace("v2", "v3"),
    );
  });
});

test("one crash halts a rollout until the zone has outlasted twice that run", () => {
  const fleet = new Simulation({ services: { web: { replicas: 3 } } });
  fleet.play("flaky v2 9s", RELEASE).turn().play("mend v2", "wait 24s").turn();
  expect(fleet.versions("web")).toBe("v1 v1 v1 v2");
  expect(fleet.plan().versions("web")).toBe("v1 v1 v2");
});

test("one crash of a zone that has rolled out holds nothing up", () => {
  const fleet = new Simulation({ services: { web: { replicas: 3 } } })
    .play("wait 1h", "flaky v1 1m", "reboot a")
    .turn();
  expect(fleet.play("mend v1", "wait 61s").plan().state).toBe("converged");
  expect(fleet.running("web")[0].report.crashes).toBe(1);
});

test("a blip does not revert a release that is only waiting for a silent sled", () => {
  const web = { replicas: 3, storage: true, ...CHECKED, update: { auto_revert: true } };
  const fleet = new Simulation({ services: { web } }).play(RELEASE).turn();
  const [{ id }] = fleet.kept("web").filter(({ version }) => version === "v2");
  const [{ sled }] = fleet.kept("web").filter(({ version }) => version === "v1");
  fleet.play(`silence ${sled}`, "run 1h", `blip ${id} 12s`, "run 1m");
  expect(fleet.world.target.services.web.rejected).toBeUndefined();
  expect(fleet.serving("web")).toContain("v2");
});

test("a forecast takes a zone that is up between crashes to go on crashing", () => {
  const fleet = new Simulation({ services: { web: { replicas: 3 } } }).play(
    "flaky v2 5s",
    RELEASE,
    "run 20s",
  );
  const { world } = fleet;
  for (let second = 0; second < 10; second++) {
    fleet.play("wait 1s", "collect");
    const question = { policy: world.policy, lose: [], drain: [] };
    const forecast = ok(finish(forecasting(world.target, world.input(), question, "seed")));
    expect([forecast.converges, forecast.diff.summary.expunge]).toEqual([false, 0]);
  }
});

test("a slow start needs no operator for crashes that were lived down long ago", () => {
  const web = { replicas: 1, storage: true, ...CHECKED, update: { deadline: "1m" } };
  const fleet = new Simulation({ services: { web } });
  fleet.play(
    "crash web",
    "wait 1s",
    "restore a",
    "wait 1h",
    "slow v1 20s",
    "reboot a",
    "execute",
    "wait 10s",
  );
  expect(fleet.plan().waits("web")).toMatchObject([{ code: "zones_failing", outlook: "soon" }]);
});

test("a quorum is drained while a release that needs new addresses is failing", () => {
  const fleet = new Simulation({
    pools: { public: ["10.0.0.1-10.0.0.9"] },
    services: { web: { replicas: 3, ...QUORUM } },
  });
  fleet.play("break v2", "set services.web.pool public", RELEASE, "run 20s");
  const { id } = fleet.kept("web").find(({ version }) => version === "v2");
  fleet.play(`expunge zone ${id}`, "run 20s", "drain c", "run 2m");
  expect(fleet.layout("web")).toMatch(/^v1@a v1@[ab] v1@b$/);
});

test("a failed trial that is slow to stop uses the surge of its correction", () => {
  const fleet = new Simulation({ sleds: sleds("a"), services: { web: { replicas: 3, ...CHECKED } } });
  fleet.play("slow v2 1h", RELEASE, "run 10s", "linger a", "set services.web.command [web, v3]", "run 10s");
  expect(fleet.most.web).toBe(4);
  expect(fleet.play("restore a", "settle").serving("web")).toBe("v3 v3 v3");
});

test("a trial that is slow to start gets no stand-in, unless a zone is lost meanwhile", () => {
  const start = () =>
    new Simulation({ services: { web: { replicas: 3, ...CHECKED, max_per_sled: 1 } } }).play(
      "slow v2 1m",
      RELEASE,
      "run 10s",
      "set sleds.d { agent: d:1 }",
      "run 20s",
    );
  expect(start().versions("web")).toBe("v1 v1 v2");
  const fleet = start();
  const { id } = fleet.kept("web").find(({ version }) => version === "v1");
  expect(fleet.play(`expunge zone ${id}`, "run 10s").serving("web")).toMatch(/^v1 v1/);
});

test("stand-ins are kept when the failed trial falls silent along with them", () => {
  const fleet = new Simulation({ sleds: sleds("ab"), services: { web: { replicas: 2, ...CHECKED } } });
  fleet.play("mistype /bad", "set services.web.health.http /bad", "run 10s");
  const tried = fleet.kept("web").find(({ tuned_at }) => tuned_at);
  const other = fleet.kept("web").find(({ tuned_at }) => !tuned_at);
  fleet.play("slow v1 1m", `drain ${other.sled}`, "run 3s");
  const ids = fleet.kept("web").map(({ id }) => id);
  expect(ids).toHaveLength(4);
  expect(
    fleet
      .play(`silence ${tried.sled}`, "run 5s")
      .kept("web")
      .map(({ id }) => id),
  ).toEqual(ids);
});
