import assert from "node:assert/strict";
import { lookup } from "../../base/records.ts";
import { check } from "../../planner/check/check.ts";
import { fieldsForcingRestart } from "../../schema/rules/launch.ts";
import { allZones } from "../support/values.ts";

const isStaying = (zone) => zone.disposition === "in_service" && zone.leaving !== "to_stop";

function limitOf(budget, replicas, round) {
  return budget.endsWith("%") ? round((replicas * Number.parseInt(budget, 10)) / 100) : Number(budget);
}

/** What must hold after every step, judged from the simulated sleds themselves wherever that is possible. */
export class Safety {
  expunged = new Set();
  confirmedGone = new Set();
  generations = new Map();
  /** Machines that were silent after they were expunged: the operator's word is that they are off. */
  off = new Set();
  mayLoseData = new Set();
  ordered = new Set();

  constructor(world) {
    this.world = world;
  }

  noteSilence() {
    for (const [name, machine] of this.world.sleds) {
      const isUnused = !machine.reachable || !machine.ledger;
      if (isUnused && lookup(this.world.policy.sleds, name)?.policy === "expunged") this.off.add(machine);
    }
  }

  checkMachines() {
    const live = new Map();
    for (const machine of this.world.sleds.values()) {
      const generation = machine.ledger?.config.generation ?? 0;
      assert(generation >= (this.generations.get(machine) ?? 0), `the generation of ${machine.name} fell`);
      this.generations.set(machine, generation);
      if (this.off.has(machine)) continue;
      for (const { config, revision } of machine.zones.values()) {
        assert(
          !this.confirmedGone.has(config.id),
          `zone ${config.id} runs on ${machine.name} after it was confirmed gone`,
        );
        const keys = revision.pool
          ? [config.address]
          : Object.values(config.ports).map((port) => `${config.address}:${port}`);
        for (const key of keys) {
          assert(!live.has(key), `${key} is live twice: ${live.get(key)} and ${config.id}`);
          live.set(key, config.id);
        }
      }
    }
    if (this.claimsChecked === this.world.claims && this.targetChecked === this.world.target) return;
    [this.claimsChecked, this.targetChecked] = [this.world.claims, this.world.target];
    const known = new Set(allZones(this.world.target).map(({ id }) => id));
    for (const claim of this.world.claims)
      assert(known.has(claim.zone_id), `${claim.key} is claimed for a zone that was pruned`);
  }

  checkPlan(parent, input, { blueprint, changed, report }) {
    assert.deepEqual(report.conflicts, []);
    if (!changed) return;
    assert.deepEqual(check(parent, blueprint), []);
    const before = new Map(allZones(parent).map((zone) => [zone.id, zone]));
    const zones = allZones(blueprint);
    for (const zone of zones) {
      if (zone.disposition === "expunged") this.expunged.add(zone.id);
      else assert(!this.expunged.has(zone.id), `zone ${zone.id} came back`);
      if (zone.ready_for_cleanup) this.confirmedGone.add(zone.id);
      const was = before.get(zone.id);
      if (was?.disk_id && isStaying(was) && (!isStaying(zone) || !zone.disk_id))
        this.checkConsent(parent, input.policy, was);
    }
    for (const name of Object.keys(blueprint.services))
      checkRollout(name, before, zones, blueprint, input.inventory);
  }

  checkConsent(parent, policy, zone) {
    const sled = lookup(policy.sleds, zone.sled);
    const isOrdered =
      sled.policy === "expunged" ||
      sled.expunged_disk_ids.includes(zone.disk_id) ||
      this.ordered.has(zone.id);
    const isRebuilt =
      parent.revisions[zone.revision].quorum && lookup(policy.services, zone.service)?.spec.replicas > 0;
    assert(
      isOrdered || isRebuilt || this.mayLoseData.has(zone.service),
      `the data of ${zone.id} went without consent`,
    );
  }
}

/** Whatever a plan takes down or adds by choice stays within the service's limits, on the evidence that it had. */
function checkRollout(name, before, all, blueprint, inventory) {
  const { rules, membership, incarnation } = lookup(blueprint.services, name);
  const zones = all.filter((zone) => zone.service === name && zone.incarnation === incarnation);
  const serves = (zone) => {
    const report = lookup(inventory.sleds, zone.sled)?.report?.zones.find(({ id }) => id === zone.id);
    return (
      isStaying(zone) &&
      !zone.leaving &&
      report?.generation >= zone.started_at &&
      report.health === "passing" &&
      inventory.time_ms - report.healthy_ms >= 2000
    );
  };
  const takenDown = zones.filter(
    (zone) => before.has(zone.id) && serves(before.get(zone.id)) && !serves(zone),
  );
  const because = (...codes) => takenDown.some(({ reason }) => codes.includes(reason.code));
  const serving = zones.filter(serves).length;
  const restarting = takenDown.filter(isStaying).length;
  const staying = zones.filter(isStaying).length;
  const replicas = rules.replicas ?? staying;
  const unavailable = limitOf(rules.update.max_unavailable, replicas, Math.floor);

  if (rules.replicas !== undefined && because("replaced"))
    assert(serving + restarting >= replicas - unavailable, `${name} was replaced past its budget`);
  if (rules.replicas !== undefined && because("restarted", "withdrawn_to_restart")) {
    assert(
      serving >= Math.min(replicas, staying) - Math.max(1, unavailable),
      `${name} was restarted past its budget`,
    );
  }
  if (rules.replicas !== undefined && zones.some(({ id }) => !before.has(id))) {
    const lingering = zones.filter(
      (zone) => !isStaying(zone) && zone.reason.code === "replaced" && !membership,
    ).length;
    assert(
      staying + lingering <= replicas + Math.max(1, limitOf(rules.update.surge, replicas, Math.ceil)),
      `${name} surged too far`,
    );
  }
  if (
    membership?.members.length > 2 &&
    because("replaced", "restarted", "withdrawn_to_restart", "scaled_down")
  ) {
    assert(serving > membership.members.length / 2, `${name} lost its healthy majority`);
  }
  const rolls = takenDown.some(
    ({ reason }) =>
      (reason.code === "replaced" && reason.cause === "outdated") || reason.fields?.includes("command"),
  );
  for (const dependency of rolls ? rules.after : []) {
    const wanted = blueprint.revisions[lookup(blueprint.services, dependency).revision];
    const isBehind = (zone) =>
      zone.service === dependency &&
      isStaying(zone) &&
      fieldsForcingRestart(blueprint.revisions[zone.revision], wanted).length > 0;
    assert(!all.some(isBehind), `${name} rolled before ${dependency}`);
  }
}
