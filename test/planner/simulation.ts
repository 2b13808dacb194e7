import { cached } from "../../base/records.ts";
import { record } from "../../simulator/script/command.ts";
import { runScript } from "../../simulator/script/run-script.ts";
import { World } from "../../simulator/world.ts";
import { allZones, fleetOf, ok } from "../support/values.ts";

export const QUORUM = {
  ports: { peer: "auto" },
  quorum: { port: "peer", list: ["list"], add: ["add"], remove: ["remove"] },
};

/** Sleds by name, each with these settings. */
export function sleds(names, settings = {}) {
  return Object.fromEntries([...names].map((name) => [name, { agent: `${name}:1`, ...settings }]));
}

/** A file that lists a service's endpoints. */
export function listOf(service, reload, otherwise = "") {
  const template = `{{#each ${service}}}{{address}}:{{ports.http}} ${otherwise}{{/each}}`;
  return { [service]: { template, reload } };
}

/** Reading a fleet costs as much as settling it, and many tests share one. */
const fleets = new Map();

/** The command that releases a service's second version. */
export const roll = (service) => `set services.${service}.command [${service}, v2]`;

const versionOf = ({ command }) => command[1];

/**
 * A settled fleet that takes the simulator's commands. Every blueprint is checked, and what the programs really do
 * is watched. A service runs `[NAME, v1]` on sleds a, b and c, unless the fleet says otherwise.
 */
export class Simulation {
  /** Since the fleet first settled: by service, the fewest zones that served, and the most that ran. */
  lowest = {};
  most = {};
  /** The services with a zone that stopped serving by choice while a serving reader's reloading file had it. */
  cutOff = new Set();
  #served = [];
  #session;

  constructor({ services, ...rest }, { keepsTrackRecords = true, script = "" } = {}) {
    const world = new World("test");
    this.world = world;
    this.#session = { world, history: [world.target] };
    const named = Object.entries(services).map(([name, spec]) => [name, { command: [name, "v1"], ...spec }]);
    const text = JSON.stringify({ sleds: sleds("abc"), ...rest, services: Object.fromEntries(named) });
    const fleet = cached(fleets, text, () => fleetOf(text));
    ok(world.order({ kind: "set_fleet", fleet, allowDataLoss: false }));
    for (const sled of world.sleds.values()) sled.keepsTrackRecords = keepsTrackRecords;
    this.play(script, "settle");
    world.onChange = () => this.#watch();
    this.#watch();
  }

  play(...commands) {
    for (const { command, output } of ok(runScript(this.#session, commands.join("\n"), "script")))
      if (output.startsWith("refused:")) throw new Error(`${command}: ${output}`);
    return this;
  }

  /** Collects and plans, and executes nothing. */
  plan(rebalance = false) {
    const { world } = this;
    world.collect();
    record(this.#session, world.target, world.step(rebalance));
    return this;
  }

  /** Whole turns of the loop. Each leaves a new zone the time to prove itself. */
  turn(count = 1) {
    for (let turn = 0; turn < count; turn++) this.plan().play("execute");
    return this;
  }

  get state() {
    return this.#session.report.state;
  }

  get report() {
    return this.#session.report;
  }

  /** What the last plan said that a service waits for. */
  waits(service, code) {
    return this.report.waiting.filter((wait) => wait.service === service && (!code || wait.code === code));
  }

  /** A service's zones in the target, expunged ones too. */
  zones(service, blueprint = this.world.target) {
    return allZones(blueprint)
      .filter((zone) => zone.service === service)
      .map((zone) => ({ ...zone, version: versionOf(blueprint.revisions[zone.revision]) }));
  }

  /** The zones that the target keeps. */
  kept(service) {
    return this.zones(service).filter(
      ({ disposition, leaving }) => disposition === "in_service" && leaving !== "to_stop",
    );
  }

  /** Those, as in "v1@a v2@b". */
  layout(service) {
    return this.kept(service)
      .map(({ version, sled }) => `${version}@${sled}`)
      .sort()
      .join(" ");
  }

  /** Their versions, as in "v1 v1 v2". */
  versions(service) {
    return this.layout(service).replace(/@\w+/g, "");
  }

  /** A service's zones on the sleds themselves. */
  running(service) {
    return [...this.world.sleds.values()]
      .flatMap((sled) => [...sled.zones.values()])
      .filter(({ config }) => !service || config.service === service);
  }

  /** The versions of those that really serve. */
  serving(service) {
    return this.running(service)
      .filter(({ serves }) => serves)
      .map(({ revision }) => versionOf(revision))
      .sort()
      .join(" ");
  }

  /** Changes whenever one of a service's processes starts or ends. */
  processes(service) {
    return this.running(service).map(({ config, report }) => `${config.id} ${report.started_ms}`);
  }

  /** The sleds whose zones of a service a reader's first zone has in its file, as in "ab". */
  listed(reader, service) {
    return this.running(reader)[0].config.files[service].replace(/:\d+ /g, "");
  }

  #watch() {
    const all = this.running();
    const serving = all.filter(({ serves }) => serves);
    for (const name of Object.keys(this.world.target.services)) {
      const count = (zones) => zones.filter(({ config }) => config.service === name).length;
      this.lowest[name] = Math.min(this.lowest[name] ?? Number.POSITIVE_INFINITY, count(serving));
      this.most[name] = Math.max(this.most[name] ?? 0, count(all));
    }
    for (const { zone, config, startedMs, crashedMs } of this.#served) {
      const { state, started_ms, track_record } = zone.report;
      const wasStopped =
        state === "stopping" || (started_ms !== startedMs && track_record?.crashed_ms === crashedMs);
      const listsIt = (reader) =>
        reader.revision.files[config.service]?.reload &&
        reader.config.files[config.service].includes(`${config.address}:${config.ports.http} `);
      if (wasStopped && serving.some(listsIt)) this.cutOff.add(config.service);
    }
    this.#served = serving.map((zone) => ({
      zone,
      config: zone.config,
      startedMs: zone.report.started_ms,
      crashedMs: zone.report.track_record?.crashed_ms,
    }));
  }
}
