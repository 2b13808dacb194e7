import { lookup } from "../../base/records.ts";
import { plan } from "../../planner/plan.ts";
import { Fleet } from "../../schema/fleet.ts";
import { configOf, stampOf } from "../../schema/sled-config.ts";
import { World } from "../../simulator/world.ts";
import { allZones } from "../support/values.ts";
import { editedModel, fleetFrom, PROGRAMS, SLEDS } from "./arbitraries.ts";
import { Safety } from "./safety.ts";

const pick = (items, at) => items[at % Math.max(items.length, 1)];

/** One history being played out on a simulated fleet, with safety checked at every turn. */
export class Trial {
  world = new World("trial");
  targets = [this.world.target];
  collections = [];
  inFlight = [];

  constructor(model, onPlan = () => {}) {
    this.safety = new Safety(this.world);
    this.onPlan = onPlan;
    for (const [word, behaviour] of Object.entries(PROGRAMS)) this.world.programs.teach(word, behaviour);
    this.world.programs.wrongChecks.add("/wrong");
    this.world.onChange = () => this.safety.checkMachines();
    this.setModel(model);
  }

  /** Consent is given only after a refusal, so the model knows exactly which data may go. */
  setModel(model) {
    const fleet = Fleet.parse(fleetFrom(model));
    let result = this.world.order({ kind: "set_fleet", fleet, allowDataLoss: false });
    if (result.left?.code === "data_loss") {
      for (const { service } of result.left.details.losses) this.safety.mayLoseData.add(service);
      result = this.world.order({ kind: "set_fleet", fleet, allowDataLoss: true });
    }
    if (result.left?.code === "invalid_fleet") throw new Error(result.left.message);
    if (!result.right) return;
    this.model = model;
    for (const [at, { hasOldAgent }] of model.sleds.entries())
      this.world.sleds.get(SLEDS[at]).keepsTrackRecords = !hasOldAgent;
  }

  plan(rebalance = false) {
    const { world } = this;
    const [parent, input] = [world.target, world.input(rebalance)];
    const result = world.step(rebalance);
    this.planned(parent, input, result);
    return result;
  }

  planned(parent, input, result) {
    this.safety.checkPlan(parent, input, result);
    this.onPlan(parent, input, result);
    if (result.changed) this.targets.push(result.blueprint);
  }

  collect() {
    this.world.collect();
    this.collections.push(this.world.inventory);
    this.safety.noteCollection();
  }

  round(stepMs) {
    this.collect();
    const result = this.plan();
    this.world.execute();
    this.world.tick(undefined, stepMs);
    return result;
  }

  settle(rebalance = false) {
    return this.world.settle(rebalance, (parent, result) => {
      this.safety.noteCollection();
      this.planned(parent, this.world.input(), result);
    });
  }

  play(step) {
    const { world } = this;
    const name = pick(Object.keys(world.policy.sleds), step.at);
    const machine = world.sleds.get(name);
    const zone = pick(
      allZones(world.target).filter(({ disposition }) => disposition === "in_service"),
      step.at,
    );
    const old = this.targets[Math.max(0, this.targets.length - 1 - (step.age ?? 0))];
    const edited = editedModel(this.model, step);
    const afflict = ({ id, sled }, act) => world.sleds.get(sled).afflict(id, act);
    const actions = {
      sled_policy: () => world.order({ kind: "set_sled", sled: name, policy: step.policy }),
      expunge_sled: () => world.order({ kind: "set_sled", sled: name, policy: "expunged" }),
      expunge_disk: () => world.order({ kind: "expunge_disk", sled: name, disk: `d${step.at % 2}` }),
      expunge_zone: () =>
        zone && this.safety.ordered.add(zone.id) && world.order({ kind: "expunge_zone", zoneId: zone.id }),
      restart: () => zone && world.order({ kind: "restart", service: zone.service }),
      readmit: () => {
        const gone = Object.keys(world.policy.sleds).find(
          (other) => world.order({ kind: "readmit", sled: other }).right,
        );
        if (gone) world.replaceMachine(gone, lookup(world.policy.sleds, gone).spec);
      },
      hold: () => {
        if (zone)
          world.claims = [...world.claims, { kind: "hold", key: world.newId(), zone_id: zone.id, note: "" }];
      },
      release: () => {
        const hold = pick(
          world.claims.filter(({ kind }) => kind === "hold"),
          step.at,
        );
        world.claims = world.claims.filter((claim) => claim !== hold);
      },
      fault: () => {
        if (step.fault === "kill") machine.powerOff();
        else
          Object.assign(
            machine,
            { silence: { reachable: false }, freeze: { frozen: true }, linger: { stubborn: true } }[
              step.fault
            ],
          );
      },
      restore: () => machine.restore(),
      reboot: () => machine.reboot(),
      restart_agent: () => {
        world.execute();
        machine.restartAgent();
        this.collect();
      },
      crash: () => zone && afflict(zone, (it) => it.crash()),
      hang: () => zone && afflict(zone, (it) => it.hang()),
      blip: () => {
        const isHit = (other) => other.id === zone?.id || (step.hitsAll && other.service === zone?.service);
        for (const other of allZones(world.target).filter(isHit))
          afflict(other, (it) => it.blip(step.seconds * 1000));
        world.wait(Math.min(4000, step.seconds * 500));
      },
      stale_inventory: () => {
        world.inventory = pick(this.collections, step.at) ?? world.inventory;
        this.plan();
      },
      wait: () => world.wait(step.seconds * 1000),
      // A push that is sent now may arrive much later, twice, or never.
      send: () => {
        const record = lookup(old.sleds, name);
        if (record?.incarnation !== lookup(world.policy.sleds, name).incarnation || !machine.ledger) return;
        const config = configOf(old, name, record);
        this.inFlight.push({ machine, config, stamp: stampOf(config) });
      },
      deliver: () => {
        const push = pick(this.inFlight, step.at);
        if (push?.machine.reachable) push.machine.receive(push);
        if (!step.again) this.inFlight = this.inFlight.filter((other) => other !== push);
      },
      executor_step: () => {
        const steps = {
          record: "recordClaims",
          push: "push",
          release: "releaseClaims",
          decommission: "decommission",
        };
        world[steps[step.step]](old, name);
      },
      round: () => this.round(step.stepMs),
      rounds: () => {
        for (let round = 0; round < 3; round++) this.round(step.stepMs);
      },
      collect: () => this.collect(),
      plan: () => this.plan(),
      tick: () => world.tick([machine]),
      rebalance: () => this.plan(true),
      grow_and_rebalance: () => {
        this.play({ kind: "set_sled", at: this.model.sleds.length, sled: step.sled });
        this.round();
        this.plan(true);
      },
      lose_member_while_growing: () => {
        const setQuorum = (replicas) =>
          this.play({ kind: "set_service", at: 0, service: { ...step.service, kind: "quorum", replicas } });
        setQuorum(3);
        actions.rounds();
        setQuorum(4);
        this.plan();
        // The cluster is short of a majority just as it is asked to add a member, and so does not.
        const [, ...others] = allZones(world.target).filter(
          ({ service, disposition }) => service === "db" && disposition === "in_service",
        );
        for (const other of others) afflict(other, (it) => it.crash());
        actions.rounds();
        actions.expunge_zone();
      },
    };
    if (edited) this.setModel(edited);
    else actions[step.kind]();
    this.safety.checkMachines();
  }

  /** Every fault ends, and every program is mended. */
  calm() {
    const { world } = this;
    for (const word of [...Object.keys(PROGRAMS), "/wrong"]) if (word !== "slow") world.programs.forget(word);
    for (const machine of world.sleds.values()) {
      machine.restore();
      for (const { config, revision } of machine.zones.values()) {
        const isMended = /unready|flaky|wobbly|rare/.test(revision.command[1]);
        machine.afflict(config.id, (zone) => isMended && zone.report.state === "running" && zone.restart());
      }
    }
    world.execute();
    world.tick(undefined, 10_000);
  }

  /** Does what a stopped rollout asks of the operator. Returns whether there was one. */
  restartStopped() {
    const stopped = Object.entries(this.world.target.services).filter(
      ([, { stalled, rejected, failing }]) => stalled || rejected || failing,
    );
    for (const [service] of stopped) this.world.order({ kind: "restart", service });
    return stopped.length > 0;
  }

  planAgain() {
    this.world.collect();
    return plan(this.world.target, this.world.input(), "again");
  }
}
