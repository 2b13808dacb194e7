import { describe, expect, test } from "vitest";
import { bestProvenAmong } from "../../planner/view/last-proven.ts";
import { asJson } from "../support/values.ts";
import { listOf, QUORUM, Simulation } from "./simulation.ts";

const RELEASE = "set services.web.command [web, v2]";
const start = (web, rest) =>
  new Simulation({ ...rest, services: { web: { replicas: 3, health: { command: ["probe"] }, ...web } } });

describe("the revision to fall back on", () => {
  const zone =
    (evidence, stage = evidence) =>
    (revision) => ({ revision, evidence, stage });
  const BLIP = { kind: "failing", wasProven: true, hasCrashed: false };
  const proven = zone({ kind: "proven" });
  const blipping = zone(BLIP);

  test.each([
    ["is the one that most zones are proven on", [proven("v1"), proven("v2"), proven("v2")], "v2"],
    ["is proven now, rather than before", [blipping("v1"), blipping("v1"), proven("v2")], "v2"],
    ["may be one whose zones are in a blip", [blipping("v1")], "v1"],
    ["may be one whose zones are silent", [zone({ kind: "silent" })("v1")], "v1"],
    ["is not one that was never proven", [zone({ ...BLIP, wasProven: false })("v1")], undefined],
    ["is not one that crashes", [zone({ ...BLIP, hasCrashed: true })("v1")], undefined],
    ["is not one whose zones have been given up", [zone(BLIP, { kind: "expunged" })("v1")], undefined],
  ])("%s", (_, zones, expected) => expect(bestProvenAmong(zones)).toBe(expected));

  test("is kept for a release that is applied during a blip", () => {
    const fleet = start({ update: { auto_revert: true } }).play(
      "blip web@a 20s",
      "blip web@b 20s",
      "blip web@c 20s",
      "wait 10s",
    );
    expect(fleet.play("break v2", RELEASE, "settle").versions("web")).toBe("v1 v1 v1");
  });

  test("outlasts the loss of all its zones", () => {
    const fleet = start({ replicas: 1 }).play("break v2", RELEASE).turn(2);
    const { id } = fleet.zones("web").find(({ version }) => version === "v1");
    expect(fleet.play(`expunge zone ${id}`, "settle").serving("web")).toBe("v1");
  });
});

describe("a rollout with no recorded fallback, as the released planner leaves it,", () => {
  function scaledUp(fleet) {
    const target = asJson(fleet.world.target);
    delete target.services.web.fallback;
    fleet.world.target = target;
    const before = fleet.zones("web").map(({ id }) => id);
    fleet.play("set services.web.replicas 5").plan();
    return new Set(fleet.zones("web").flatMap(({ id, version }) => (before.includes(id) ? [] : version)));
  }

  test("adds zones on the revision that is proven", () => {
    expect(scaledUp(start({}).play("break v2", RELEASE).turn(2))).toEqual(new Set(["v1"]));
  });

  test("does not go back once a zone is proven on the wanted one", () => {
    const fleet = start({}).play(RELEASE).turn().play("break v2").turn(5);
    expect(scaledUp(fleet)).toEqual(new Set(["v2"]));
  });
});

describe("auto_revert", () => {
  const POOLS = { pools: { old: ["10.0.0.1-10.0.0.9"], next: ["10.0.1.1-10.0.1.9"] } };
  const failed = (web, ...change) =>
    start({ update: { auto_revert: true }, ...web }, POOLS).play("break v2", RELEASE, ...change, "settle");

  test("returns to a pool that is still there", () => {
    expect(failed({ pool: "old" }, "set services.web.pool next").waits("web", "reverted")).toHaveLength(1);
  });

  test.each([
    ["need a pool that is gone", { pool: "old" }, ["set services.web.pool next", "unset pools.old"]],
    ["discard data", {}, ["set services.web.storage true"]],
    ["found a cluster again", { ...QUORUM, storage: true }, ["unset services.web.quorum --allow-data-loss"]],
  ])("does not return if that would %s, and nor does a new zone", (_, web, change) => {
    const fleet = failed(web, ...change);
    expect(fleet.waits("web", "reverted")).toEqual([]);
    const before = fleet.kept("web").filter(({ version }) => version === "v1").length;
    expect(
      fleet
        .play("set services.web.replicas 6")
        .turn(2)
        .kept("web")
        .filter(({ version }) => version === "v1"),
    ).toHaveLength(before);
  });
});

test("one crash of a zone on the wanted revision halts a rollout that other zones have proven", () => {
  const fleet = start({ replicas: 4, storage: true, update: { max_unavailable: 3 } })
    .play(RELEASE)
    .turn();
  fleet.play("set services.web.update.max_unavailable 1", "flaky v2 9s").turn().play("mend v2", "wait 10s");
  const { id } = fleet.zones("web").find(({ version }) => version === "v1");
  fleet.play(`crash ${id}`, "set services.web.update.max_unavailable 3");
  expect(fleet.plan().versions("web")).toBe("v1 v1 v2 v2");
});

test("zones that were never proven are all given up for an untried revision", () => {
  const fleet = new Simulation({ services: { web: { replicas: 3, storage: true } } }, { script: "break v1" });
  expect(fleet.play(RELEASE).plan().versions("web")).toBe("v2 v2 v2");
});

test("on a cycle, only a first start may use an empty list", () => {
  const reader = (other) => ({ replicas: 1, ports: { http: "auto" }, files: listOf(other) });
  const fleet = new Simulation({ services: { web: reader("db"), db: reader("web") } });
  expect(fleet.play("break db", "expunge zone db", RELEASE).turn(3).versions("web")).toBe("v1");
});
