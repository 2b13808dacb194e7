import assert from "node:assert/strict";
import { lookup, same } from "../../base/records.ts";
import { millisecondsOf } from "../../base/units.ts";
import { check } from "../../planner/check/check.ts";
import { fieldsForcingRestart } from "../../schema/rules/launch.ts";
import { allZones } from "../support/values.ts";
import { checkStarts, checkWithdrawals, workingZones } from "./readers.ts";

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
  /** By collection: the zones that were working then. */
  working = new Map();
  /** Whether each zone that has crashed first did so beside a sibling on another version. */
  crashed = new Set();
  crashedInRollout = new Set();

  constructor(world) {
    this.world = world;
  }

  noteCollection() {
    this.working.set(this.world.inventory, workingZones(this.world));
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
      for (const { config, revision, report } of machine.zones.values()) {
        if (report.crashes > 0 && !this.crashed.has(config.id)) this.noteCrash(config, revision);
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

  noteCrash({ id, service }, { command }) {
    const { target } = this.world;
    const isOther = (zone) =>
      zone.service === service &&
      isStaying(zone) &&
      target.revisions[zone.revision].command[1] !== command[1];
    this.crashed.add(id);
    if (lookup(target.services, service)?.fallback && allZones(target).some(isOther))
      this.crashedInRollout.add(id);
  }

  /** Whether the operator's word, or a standing order, is what takes this zone. */
  isOrdered({ id, sled, disk_id, service }) {
    const { policy, inventory } = this.world;
    const wanted = lookup(policy.sleds, sled);
    const isGivenUp =
      lookup(policy.services, service)?.spec.replace_after &&
      lookup(inventory.sleds, sled)?.status === "silent";
    return (
      wanted.policy === "expunged" ||
      wanted.expunged_disk_ids.includes(disk_id) ||
      this.ordered.has(id) ||
      Boolean(isGivenUp && !disk_id)
    );
  }

  checkPlan(parent, input, { blueprint, changed, report }) {
    assert.deepEqual(report.conflicts, []);
    if (!changed) return;
    assert.deepEqual(check(parent, blueprint, input), []);
    checkWithdrawals(this.world, parent, blueprint, this.working.get(input.inventory) ?? new Set(), (zone) =>
      this.isOrdered(zone),
    );
    checkStarts(parent, blueprint, report);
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
    const isRebuilt =
      parent.revisions[zone.revision].quorum && lookup(policy.services, zone.service)?.spec.replicas > 0;
    assert(
      this.isOrdered(zone) || isRebuilt || this.mayLoseData.has(zone.service),
      `the data of ${zone.id} went without consent`,
    );
  }
}

/** Whatever a plan takes down or adds by choice stays within the service's limits, on the evidence that it had. */
function checkRollout(name, before, all, blueprint, inventory) {
  const { rules, membership, incarnation, revision } = lookup(blueprint.services, name);
  const zones = all.filter((zone) => zone.service === name && zone.incarnation === incarnation);
  const reportOn = (zone) =>
    lookup(inventory.sleds, zone.sled)?.report?.zones.find(({ id }) => id === zone.id);
  // A zone that has crashed, or that an old agent only takes to pass a new check, is owed nothing.
  const isDoubtful = (zone) => {
    const { track_record, error, crashes } = reportOn(zone);
    return track_record ? track_record.last_runs_ms.length > 0 : error || crashes > 0 || zone.tuned_at;
  };
  const serves = (zone) => {
    const report = reportOn(zone);
    return (
      isStaying(zone) &&
      !zone.leaving &&
      report?.generation >= Math.max(zone.started_at, zone.tuned_at ?? 0) &&
      report.health === "passing" &&
      inventory.time_ms - report.healthy_ms >= millisecondsOf(rules.update.min_healthy)
    );
  };
  const takenDown = zones.filter(
    (zone) =>
      before.has(zone.id) && serves(before.get(zone.id)) && !serves(zone) && !isDoubtful(before.get(zone.id)),
  );
  const because = (...codes) => takenDown.some(({ reason }) => codes.includes(reason.code));
  const serving = zones.filter(serves).length;
  const restarting = zones.filter(
    (zone) => isStaying(zone) && before.has(zone.id) && serves(before.get(zone.id)) && !serves(zone),
  ).length;
  const staying = zones.filter(isStaying).length;
  const replicas = rules.replicas ?? staying;
  const unavailable = limitOf(rules.update.max_unavailable, replicas, Math.floor);

  if (rules.replicas !== undefined && because("replaced"))
    assert(serving + restarting >= replicas - unavailable, `${name} was replaced past its budget`);
  if (rules.replicas !== undefined && because("restarted", "withdrawn_to_restart", "retuned")) {
    assert(
      serving >= Math.min(replicas, staying) - Math.max(1, unavailable),
      `${name} was restarted past its budget`,
    );
  }
  if (rules.replicas !== undefined && zones.some(({ id }) => !before.has(id))) {
    const lingering = zones.filter(
      (zone) => !isStaying(zone) && zone.reason.code === "replaced" && !membership,
    ).length;
    // While a release fails, the zones that show this leave the surge to a drain.
    const standsIn = zones.some((zone) => !before.has(zone.id) && zone.revision !== revision);
    const isTrial = (zone) =>
      fieldsForcingRestart(blueprint.revisions[zone.revision], blueprint.revisions[revision]).length === 0 &&
      same(blueprint.revisions[zone.revision].health, blueprint.revisions[revision].health);
    const trials = standsIn ? zones.filter((zone) => isStaying(zone) && isTrial(zone)).length : 0;
    assert(
      staying - trials + lingering <=
        replicas + Math.max(1, limitOf(rules.update.surge, replicas, Math.ceil)),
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
      (reason.code === "replaced" && reason.cause === "outdated" && !reason.fields) ||
      reason.fields?.includes("command"),
  );
  for (const zone of zones.filter(({ id }) => !before.has(id))) {
    const isAwaited = (other) =>
      other.sled === zone.sled &&
      rules.after.includes(other.service) &&
      isStaying(other) &&
      lookup(blueprint.services, other.service).rules.per;
    const sled = lookup(blueprint.sleds, zone.sled);
    for (const other of all.filter(isAwaited)) {
      const { incarnation, rules } = lookup(blueprint.services, other.service);
      const belongs = other.incarnation === incarnation && (!rules.require_labels.tier || sled.labels.tier);
      assert(
        !belongs || reportOn(other)?.health === "passing",
        `${name} started on ${zone.sled} before ${other.service}`,
      );
    }
  }
  for (const dependency of rolls ? rules.after : []) {
    const wanted = blueprint.revisions[lookup(blueprint.services, dependency).revision];
    const isBehind = (zone) =>
      zone.service === dependency &&
      (lookup(inventory.sleds, zone.sled)?.report || !lookup(blueprint.services, dependency).rules.per) &&
      isStaying(zone) &&
      fieldsForcingRestart(blueprint.revisions[zone.revision], wanted).length > 0;
    assert(!all.some(isBehind), `${name} rolled before ${dependency}`);
  }
}
