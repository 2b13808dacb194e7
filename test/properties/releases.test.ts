import assert from "node:assert/strict";
import fc from "fast-check";
import { expect, test } from "vitest";
import { lookup } from "../../base/records.ts";
import { allZones } from "../support/values.ts";
import { index, mishaps, model, SERVICES } from "./arbitraries.ts";
import { runs } from "./runs.ts";
import { Trial } from "./trial.ts";

const NEVER_HEALTHY = fc.constantFrom(
  { version: "broken" },
  { version: "unready", check: "/ok" },
  { check: "/wrong" },
  { version: "v3", check: "/wrong" },
  { version: "broken", port: "9001", cpu: 1 },
);

test("a release that never turns healthy costs no more old zones than the budget, or one, whatever else fails", {
  timeout: 0,
}, () => {
  let cost = 0;
  const property = fc.property(model, index, NEVER_HEALTHY, mishaps, (start, pick, change, steps) => {
    const trial = new Trial(start);
    const { world } = trial;
    const at = pick % start.services.length;
    const name = SERVICES[at];
    if (trial.settle().report.state !== "converged") return;
    const old = lookup(world.target.services, name).revision;
    const oldZonesIn = (blueprint) =>
      allZones(blueprint).filter(
        (zone) =>
          zone.service === name &&
          zone.revision === old &&
          zone.disposition === "in_service" &&
          zone.leaving !== "to_stop",
      );
    const wanted = oldZonesIn(world.target).length;
    const limit = start.services[at].maxUnavailable;
    let allowed = Math.max(
      1,
      limit.endsWith("%") ? Math.floor((wanted * Number.parseInt(limit, 10)) / 100) : Number(limit),
    );

    trial.onPlan = (parent, _, { blueprint }) => {
      const now = new Map(allZones(blueprint).map((zone) => [zone.id, zone]));
      const isLost = ({ id }) =>
        trial.safety.isOrdered(now.get(id)) ||
        lookup(blueprint.sleds, now.get(id).sled).policy === "draining";
      // When the zone that tries the release is lost before it was seen to fail, another has to try it.
      const isTrial = (zone) =>
        zone.service === name && zone.revision !== old && zone.disposition === "in_service";
      if (!lookup(parent.services, name).failing)
        allowed += allZones(parent).filter(
          (zone) => isTrial(zone) && !isTrial(now.get(zone.id)) && isLost(zone),
        ).length;
      const kept = new Set(oldZonesIn(blueprint).map(({ id }) => id));
      const givenUp = oldZonesIn(parent).filter((zone) => !kept.has(zone.id) && !isLost(zone));
      // One that has a stand-in on the old revision was not given up for the new.
      const count = Math.min(givenUp.length, Math.max(0, wanted - kept.size));
      allowed -= count;
      cost += count;
      assert(allowed >= 0, `${name} gave up ${givenUp.map(({ id }) => id)} past its budget`);
    };
    trial.setModel({ ...start, services: start.services.with(at, { ...start.services[at], ...change }) });
    for (const step of steps) trial.play(step);

    // Nor does it churn, when plans come faster than zones are proven.
    for (let quiet = 0, round = 0; quiet < 12; round++) {
      quiet = trial.round(700).changed ? 0 : quiet + 1;
      assert(round < 1500, `${name} never comes to rest`);
    }
  });
  fc.assert(property, runs(500, 0.2));
  expect(cost).toBeGreaterThan(50);
});

test("a fleet that is called converged stays so, unless a first crash is to come or runs outlast the deadline", {
  timeout: 0,
}, () => {
  const verdicts = { held: 0, refusedForCrashes: 0 };
  const version = fc.constantFrom("flaky", "flaky", "wobbly", "rare", "slow", "v3");
  const property = fc.property(
    model,
    index,
    version,
    mishaps,
    fc.nat(40),
    (start, at, version, steps, seconds) => {
      const trial = new Trial(start);
      const { world } = trial;
      trial.settle();
      trial.play({ kind: "release_version", at, version });
      for (const step of steps.slice(0, 8)) trial.play(step);
      for (const machine of world.sleds.values()) machine.restore();
      trial.play({ kind: "wait", at, seconds });
      const zonesNow = () => [...world.sleds.values()].flatMap((machine) => [...machine.zones.values()]);
      const runMsOf = ({ revision }) => world.programs.behaviourOf(revision).exitsAfterMs;
      // Once a rollout has finished one crash is an accident, and only a second, before that is outlasted, shows a loop.
      // An agent with no track records forgets a crash after ten seconds, or at a reboot.
      const isExcused = (zone) => {
        const crashes =
          zone.report.track_record?.last_runs_ms.length ?? (runMsOf(zone) < 10_000 ? zone.report.crashes : 0);
        const [lastMs, earlierMs] = zone.report.track_record?.last_runs_ms ?? [];
        const isAlone = crashes === 1 || lastMs >= 2 * earlierMs;
        const isAccident = isAlone && !trial.safety.crashedInRollout.has(zone.config.id);
        // A shorter run was ended by a fault of the history, not by the program.
        return crashes === 0 || lastMs < runMsOf(zone) || isAccident || runMsOf(zone) > 60_000;
      };
      let verdict;
      let hasExcuse;
      for (let round = 0; round < 60 && verdict?.state !== "converged"; round++) {
        // As of the collection, since the round then lets time pass.
        hasExcuse = zonesNow().some((zone) => runMsOf(zone) !== undefined && isExcused(zone));
        verdict = trial.round(1000).report;
      }
      const zones = zonesNow();
      if (verdict.state !== "converged") {
        if (zones.some((zone) => runMsOf(zone) > 0)) verdicts.refusedForCrashes++;
        return;
      }
      if (hasExcuse) return;
      verdicts.held++;
      const processes = () => zones.map(({ report }) => report.started_ms);
      const before = processes();
      for (let round = 0; round < 8; round++) assert.equal(trial.round(4000).report.state, "converged");
      assert.deepEqual(processes(), before);
    },
  );
  fc.assert(property, runs(400, 0.2));
  expect(Math.min(...Object.values(verdicts))).toBeGreaterThan(30);
});
