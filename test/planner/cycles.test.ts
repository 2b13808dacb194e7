import { describe, expect, test } from "vitest";
import { listOf, roll, Simulation, sleds } from "./simulation.ts";

const HTTP = { ports: { http: "auto" } };

describe("on a cycle of lists that do not reload", () => {
  const cycle = (settings = {}) =>
    new Simulation({
      services: {
        left: { replicas: 2, ...HTTP, files: listOf("right"), ...settings },
        right: { replicas: 2, ...HTTP, files: listOf("left"), ...settings },
      },
    });
  const isWired = (fleet, reader, service) => {
    const list = fleet.zones(service).map(({ address, ports }) => `${address}:${ports.http} `);
    return fleet.running(reader).every(({ config }) => config.files[service] === list.sort().join(""));
  };
  const both = (change) => ["left", "right"].map((name) => `set services.${name}.${change}`);

  test.each([
    ["a first start", {}, []],
    ["a release of one", {}, [roll("left")]],
    ["a release of both", {}, [roll("left"), roll("right")]],
    [
      "new ports for both",
      { storage: true },
      both("ports.http auto").map((line, at) => line.replace("auto", 8080 + at)),
    ],
    ["a release of both in place", { storage: true }, [roll("left"), roll("right")]],
    [
      "a lost label",
      { replicas: undefined, per: "sled" },
      ["set sleds.a.labels.x y", "set sleds.b.labels.x y", ...both("require_labels.x y")],
    ],
  ])("%s comes to an end, and never takes all of a service down", (_, settings, change) => {
    const fleet = cycle(settings).play(...change, "settle");
    expect([fleet.state, isWired(fleet, "left", "right"), isWired(fleet, "right", "left")]).toEqual([
      "converged",
      true,
      true,
    ]);
    expect(Math.min(fleet.lowest.left, fleet.lowest.right)).toBeGreaterThan(0);
  });

  test.each([
    ["a scale-down", {}, both("replicas 1")],
    [
      "a new port",
      { storage: true },
      ["set services.left.ports.http 8080", "set services.right.ports.http 8081"],
    ],
  ])("the services take turns to drop a zone for %s", (_, settings, change) => {
    const fleet = cycle(settings)
      .play(...change)
      .plan();
    const waiting = ["left", "right"].filter((name) => fleet.zones(name).every(({ published }) => published));
    expect(waiting).toHaveLength(1);
    expect(fleet.waits(waiting[0], "leaving_files")).toHaveLength(1);
  });

  test("the services take turns to drop a zone that has lost its label", () => {
    const labels = ["set sleds.a.labels.x y", "set sleds.b.labels.x y", ...both("require_labels.x y")];
    const fleet = cycle({ replicas: undefined, per: "sled" })
      .play(...labels)
      .plan();
    expect(
      [...fleet.zones("left"), ...fleet.zones("right")].filter(({ leaving }) => leaving === "to_stop"),
    ).toHaveLength(1);
  });

  test("a zone that has yet to be listed takes no turn", () => {
    const fleet = cycle()
      .play("set services.left.replicas 3")
      .plan()
      .play("set services.right.replicas 1")
      .plan();
    expect(fleet.kept("right")).toHaveLength(1);
  });

  test("a restart at the same address needs no turn", () => {
    const fleet = cycle({ storage: true }).play("set services.left.ports.http 8080").plan();
    expect(fleet.play(roll("right")).plan().versions("right")).toBe("v1 v2");
  });

  test("a zone waits for a reader that has been told to stop", () => {
    const fleet = cycle().play("linger a", "linger b", "linger c", "set services.right.replicas 1").turn(6);
    expect(
      fleet
        .play("set services.left.replicas 1")
        .turn(4)
        .zones("left")
        .map(({ disposition }) => disposition),
    ).not.toContain("expunged");
  });

  test("a release still replaces zones, though new lists restart them", () => {
    const fleet = cycle({ replicas: 3 });
    const ids = () => [...fleet.zones("left"), ...fleet.zones("right")].map(({ id }) => id);
    const before = ids();
    fleet.play(roll("left"), roll("right"), "settle");
    expect(ids().filter((id) => before.includes(id))).toEqual([]);
  });

  test("both services can be removed at once", () => {
    const fleet = cycle().play("set services {}", "settle");
    expect([fleet.state, fleet.running()]).toEqual(["converged", []]);
  });
});

test("two services on a cycle of lists can be scaled down at once", () => {
  const listing = (other) => ({ replicas: 2, ports: { http: "auto" }, files: listOf(other) });
  const fleet = new Simulation({ services: { left: listing("right"), right: listing("left") } });
  fleet.play("set services.left.replicas 1", "set services.right.replicas 1", "settle");
  expect([fleet.state, fleet.serving()]).toEqual(["converged", "v1 v1"]);
});

test("a zone that lists its own service leaves a lost address while its release is held", () => {
  const web = { replicas: 2, after: ["db"], ports: { http: 80 }, files: listOf("web") };
  const fleet = new Simulation({ sleds: sleds("ab"), services: { db: { replicas: 1 }, web } });
  fleet.play("break v2", roll("db"), "set services.web.env.A b", "set sleds.b.address 10.0.0.9", "run 1m");
  const { generation } = fleet.world.target;
  expect(fleet.play("run 1m").world.target.generation).toBe(generation);
  expect(fleet.kept("web").map(({ address }) => address)).toEqual(["a", "10.0.0.9"]);
});

test("a service that goes first on a cycle still waits for its other lists", () => {
  const services = {
    db: { replicas: 1, ports: { http: "auto" } },
    left: { replicas: 1, ports: { http: "auto" }, files: { ...listOf("right"), z: listOf("db").db } },
    right: { replicas: 1, ports: { http: "auto" }, after: ["left"] },
  };
  const fleet = new Simulation({ services }, { script: "break db" });
  expect(fleet.zones("left")).toEqual([]);
  expect(fleet.play("mend db", "restore a", "settle").state).toBe("converged");
});
