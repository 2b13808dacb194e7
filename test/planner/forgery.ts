import { same } from "../../base/records.ts";
import { check } from "../../planner/check/check.ts";
import { zonesOf } from "../../schema/blueprint.ts";
import { configOf } from "../../schema/sled-config.ts";
import { asJson } from "../support/values.ts";
import { Simulation } from "./simulation.ts";

/** A child of a settled fleet's target, written by hand for the check to judge. A zone is "web" or "web@a". */
export class Forgery {
  #newId;

  constructor(fleet) {
    const { world } = new Simulation(fleet);
    this.#newId = () => world.newId();
    world.wait(60_000);
    world.collect();
    this.input = asJson(world.input());
    this.#descendFrom(asJson(world.target));
  }

  /** Makes what has been written so far the parent. */
  commit() {
    this.#raiseGenerations();
    this.#descendFrom(this.next);
    return this;
  }

  /** Raises the generation of each sled whose config has changed, unless a test has set it. */
  violations(input) {
    if (!this.keepsGenerations) this.#raiseGenerations();
    const names = new Map(
      [...zonesOf(this.parent), ...zonesOf(this.next)].map(({ zone, sledName }) => [
        zone.id,
        `${zone.service}@${sledName}`,
      ]),
    );
    return check(this.parent, this.next, input).map(
      ({ rule, message }) => `${rule}: ${message.replace(/[\da-f-]{36}/g, (id) => names.get(id))}`,
    );
  }

  sled(name, fields) {
    return Object.assign(this.next.sleds[name], fields);
  }

  zone(name, fields) {
    return Object.assign(this.#find(name).zone, fields);
  }

  rules(service, fields) {
    return Object.assign(this.next.services[service].rules, fields);
  }

  report(name, fields) {
    const { zone, sledName } = this.#find(name);
    return Object.assign(
      this.input.inventory.sleds[sledName].report.zones.find(({ id }) => id === zone.id),
      fields,
    );
  }

  /** Gives a service a new revision, and returns its digest. */
  release(service, fields = { command: ["v2"] }) {
    const record = this.next.services[service];
    const digest = this.#newId();
    this.next.revisions[digest] = { ...this.next.revisions[record.revision], ...fields };
    record.revision = digest;
    return digest;
  }

  /** A sibling of the service's first zone, on free ports. */
  add(service, sledName, fields) {
    const sled = this.sled(sledName);
    const { ports, disk_id, incarnation } = this.zone(service);
    const zone = {
      id: this.#newId(),
      service,
      incarnation,
      revision: this.next.services[service].revision,
      disposition: "in_service",
      address: sled.address,
      ports: Object.fromEntries(Object.keys(ports).map((port) => [port, 21_000 + sled.zones.length])),
      disk_id: disk_id && sled.disks[0].id,
      placed_in: this.next.generation,
      started_at: sled.generation + 1,
      ...fields,
    };
    sled.zones.push(zone);
    return zone;
  }

  expunge(...names) {
    for (const name of names)
      this.zone(name, { disposition: "expunged", expunged_at: this.#find(name).sled.generation + 1 });
    return this;
  }

  /** Onto its service's revision. */
  restart(name, fields) {
    const { zone, sled } = this.#find(name);
    const { revision } = this.next.services[zone.service];
    Object.assign(zone, { revision, started_at: sled.generation + 1 }, fields);
    return this;
  }

  prune(name) {
    const { zone, sled } = this.#find(name);
    sled.zones.splice(sled.zones.indexOf(zone), 1);
  }

  /** Takes over a config that a sled holds at this generation. */
  adopt(sledName, generation = 40) {
    const { id } = this.sled(sledName, {
      generation: Math.max(generation, this.sled(sledName).generation) + 1,
    });
    this.next.adopted.push({ sled_id: id, generation, digest: "0" });
    return this;
  }

  #find(name) {
    return [...zonesOf(this.next)].find(({ zone, sledName }) =>
      [zone.service, `${zone.service}@${sledName}`].includes(name),
    );
  }

  #descendFrom(parent) {
    this.parent = parent;
    this.next = {
      ...asJson(parent),
      id: this.#newId(),
      parent_id: parent.id,
      generation: parent.generation + 1,
      adopted: [],
    };
  }

  #raiseGenerations() {
    for (const [name, sled] of Object.entries(this.next.sleds)) {
      const before = this.parent.sleds[name];
      if (sled.id !== before?.id || sled.generation !== before.generation) continue;
      if (!same(configOf(this.parent, name, before), configOf(this.next, name, sled))) sled.generation++;
    }
  }
}
