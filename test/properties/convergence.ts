import assert from "node:assert/strict";
import { lookup } from "../../base/records.ts";
import { allZones } from "../support/values.ts";
import { candidatesFor } from "./reference-placement.ts";

/** A quorum takes the most: seven blueprints to replace one member. A slow start, seen to fail and then pass, adds more. */
const blueprintBound = (zones) => 10 + 12 * zones;

const ROOT_CAUSES = ["no_place", "data_pinned", "cannot_restart", "majority", "after", "drains_last"];

/** Once faults stop, the fleet matches the policy or says truly why not, and nothing is left behind. */
export function checkConvergence(trial) {
  const { world } = trial;
  trial.calm();
  const zonesBefore = allZones(world.target).length;
  let { report, blueprints } = trial.settle();
  if (trial.restartStopped()) ({ report, blueprints } = trial.settle());
  const zones = allZones(world.target);
  assert.notEqual(report.state, "progressing", `it never settles: ${JSON.stringify(report.waiting)}`);
  assert(
    blueprints <= blueprintBound(Math.max(zonesBefore, zones.length)),
    `it took ${blueprints} blueprints`,
  );

  for (const [name, { spec }] of Object.entries(world.policy.services))
    checkService(world, report, name, spec, zones);

  const held = new Set(world.claims.filter(({ kind }) => kind === "hold").map(({ zone_id }) => zone_id));
  const inService = zones.filter(({ disposition }) => disposition === "in_service");
  for (const zone of zones)
    assert(
      inService.includes(zone) || (held.has(zone.id) && zone.ready_for_cleanup),
      `expunged zone ${zone.id} is left`,
    );
  const pooled = inService
    .filter((zone) => world.target.revisions[zone.revision].pool)
    .map(({ address, id }) => `${address} ${id}`);
  const claimed = world.claims
    .filter(({ kind }) => kind === "address")
    .map(({ key, zone_id }) => `${key} ${zone_id}`);
  assert.deepEqual(claimed.sort(), pooled.sort());
  for (const [name, sled] of Object.entries(world.target.sleds)) {
    assert(sled.policy !== "expunged" || sled.zones.length > 0, `sled ${name} was not decommissioned`);
    for (const { id, state } of sled.disks)
      assert(state === "active" || sled.zones.some(({ disk_id }) => disk_id === id), "a disk is left");
  }
  const running = [...world.sleds.values()].flatMap((machine) => [...machine.zones.keys()]);
  assert.deepEqual(running.sort(), inService.map(({ id }) => id).sort());
  assert.equal(trial.planAgain().changed, false, "one more plan changes something");
}

function checkService(world, report, name, spec, all) {
  const { target, policy } = world;
  const zones = all.filter((zone) => zone.service === name && zone.disposition === "in_service");
  const waits = report.waiting.filter(({ service }) => service === name);
  const isOpen = (sled) =>
    ["active", "cordoned"].includes(sled.policy) &&
    (!spec.require_labels.tier || sled.labels.tier === "edge");
  const disksOf = (sled, { disks }) =>
    disks.filter(
      (disk) => disk.state === "active" && lookup(policy.sleds, sled).spec.disks.includes(disk.name),
    );
  const slots = Object.entries(target.sleds)
    .filter(([, sled]) => isOpen(sled))
    .map(([sled, record]) => (spec.per === "sled" ? 1 : disksOf(sled, record).length));
  const wanted = spec.replicas ?? slots.reduce((sum, count) => sum + count, 0);
  const isRight = (zone) =>
    zone.revision === lookup(target.services, name).revision &&
    isOpen(lookup(target.sleds, zone.sled)) &&
    !zone.leaving &&
    target.revisions[zone.revision].command[1] === spec.command[1];
  if (zones.length === wanted && zones.every(isRight)) return;

  assert.equal(report.state, "stuck", `${name} does not match, yet the fleet is called ${report.state}`);
  // Leaving waits for readers of files, whose own trouble is then the cause.
  const waitsOnReaders =
    waits.some(({ code }) => code === "leaving_files") &&
    report.waiting.some(({ code }) => ROOT_CAUSES.includes(code));
  assert(
    waitsOnReaders || waits.some(({ code }) => ROOT_CAUSES.includes(code)),
    `${name} is stuck for no cause: ${JSON.stringify(waits)}`,
  );
  // While a rollout is held, what has no place is the last proven revision, which the reference does not know.
  const isFounding = spec.quorum && zones.length === 0;
  if (
    spec.replicas !== undefined &&
    !isFounding &&
    !lookup(target.services, name).fallback &&
    waits.some(({ code }) => code === "no_place")
  ) {
    const lacksDependency = (sled) =>
      spec.after.some(
        (other) =>
          lookup(policy.services, other).spec.per &&
          !all.some(
            (zone) => zone.sled === sled && zone.service === other && zone.disposition === "in_service",
          ),
      );
    const open = candidatesFor(target, policy, world.claims, name).filter(
      (sled) => !lookup(target.sleds, sled).zones.some((zone) => zone.moving) && !lacksDependency(sled),
    );
    assert.deepEqual(open, [], `${name} reports a shortfall that is not true`);
  }
}
