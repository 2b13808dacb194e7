import { describe, expect, test } from "vitest";
import { finish } from "../../base/work.ts";
import { forecasting } from "../../simulator/forecast.ts";
import { ok } from "../support/values.ts";
import { QUORUM, Simulation, sleds } from "./simulation.ts";

const WEB = {
  resources: { memory: "1GiB" },
  files: { live: { template: "one", reload: "SIGHUP" }, fixed: { template: "one" } },
};

/** The settings that the forecast marks as forcing a restart, and whether any zone then gets a new process. */
function outcomeOf(kind, change) {
  const small = { resources: { memory: "2GiB" } };
  const fleet = new Simulation({ sleds: sleds("ab", small), services: { web: { ...WEB, ...kind } } });
  const { world } = fleet;
  if (!kind.per) fleet.play("set sleds.c { agent: c:1 }", "settle");
  const before = fleet.processes("web");
  fleet.play(change, "collect");
  const question = { policy: world.policy, lose: [], drain: [] };
  const { diff } = ok(finish(forecasting(world.target, world.input(), question, "seed", world.index)));
  fleet.play("settle");
  return {
    marked: diff.services.flatMap(({ fields }) =>
      fields.filter((field) => field.forces_restart).map(({ path }) => path),
    ),
    restarts: fleet.processes("web").some((process) => !before.includes(process)),
    state: fleet.state,
  };
}

describe.each([
  ["replicas", { replicas: 2 }],
  ["stored replicas", { replicas: 2, storage: true }],
  ["a per-sled service", { per: "sled" }],
  ["a quorum", { replicas: 2, ...QUORUM }],
])("the forecast marks just what restarts %s", (_, kind) => {
  test.each([
    [
      "set services.web.files.more { template: x, reload: SIGHUP }",
      ["files.more.reload", "files.more.template"],
    ],
    ["set services.web.files.fixed.template two", ["files.fixed.template"]],
    ["unset services.web.files.live.reload", ["files.live.reload"]],
    ["set services.web.files.live.template two", []],
    ["set services.web.files.live.reload SIGUSR1", []],
    ["set services.web.resources.memory 2GiB", []],
    ["set services.web.health { command: [probe] }", []],
  ])("%s", (change, marked) => {
    expect(outcomeOf(kind, change)).toEqual({ marked, restarts: marked.length > 0, state: "converged" });
  });
});

describe("resources that are raised past a sled's room", () => {
  const RAISE = "set services.web.resources.memory 3GiB";

  test("are marked when they move a zone", () => {
    expect(outcomeOf({ replicas: 2 }, RAISE)).toEqual({
      marked: ["resources.memory"],
      restarts: true,
      state: "converged",
    });
  });

  test.each([
    ["its data", { replicas: 2, storage: true }],
    ["its sled", { per: "sled" }],
  ])("are not when %s holds the zone in place", (_, kind) => {
    expect(outcomeOf(kind, RAISE)).toEqual({ marked: [], restarts: false, state: "stuck" });
  });
});
