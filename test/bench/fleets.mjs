import { Fleet } from "../../dist/schema/fleet.js";
import { World } from "../../dist/simulator/world.js";
import { ok } from "./measure.mjs";

export const ZONES_PER_SLED = 30;
export const SHAPES = {
  "few large": (sleds) => Math.ceil((sleds * ZONES_PER_SLED) / 10),
  "many small": () => 30,
  wired: () => 30,
};
const DAEMONS = ["clock", "logs", "metrics"];
export const sledName = (at) => `sled-${String(at).padStart(5, "0")}`;

/**
 * Racks of 20 sleds. Every service has spread, capacity and a port, and every fifth has a pool. One
 * service, `rolling`, has a fifth as many replicas as there are sleds.
 */
export function fleetOf(sledCount, shape, agentOf = () => "http://127.0.0.1:1") {
  const sleds = {};
  for (let at = 0; at < sledCount; at++) {
    const address = `10.${at >> 16}.${(at >> 8) & 255}.${at & 255}`;
    sleds[sledName(at)] = {
      agent: agentOf(at),
      address,
      labels: { rack: `r${Math.floor(at / 20)}` },
      resources: { cpu: 32, memory: "64GiB" },
    };
  }
  const service = (replicas, at) => ({
    replicas,
    command: ["server", `--id=${at}`],
    ports: { http: "auto" },
    spread: "rack",
    resources: { cpu: 0.25 * (1 + (at % 4)), memory: `${256 * (1 + (at % 5))}MiB` },
    update: { surge: "10%" },
    ...(at % 5 === 0 && { pool: "public" }),
  });
  const services = { rolling: service(Math.ceil(sledCount / 5), 1) };
  const daemons = shape === "wired" ? DAEMONS : [];
  for (const name of daemons) services[name] = { per: "sled", command: [name], ports: { http: "auto" } };
  const size = SHAPES[shape](sledCount);
  for (
    let left = sledCount * (ZONES_PER_SLED - daemons.length) - services.rolling.replicas, at = 0;
    left > 0;
    left -= size, at++
  ) {
    services[`service-${at}`] = service(Math.min(size, left), at);
  }
  if (shape === "wired") wire(services);
  return Fleet.parse({ sleds, pools: { public: ["10.128.0.0/9"] }, services });
}

/**
 * Of every 24 services one is a quorum, and of the rest three in four come `after` the one before them and list it,
 * in files that reload and that do not by turns. A chain of four begins with one that comes after a per-sled service.
 */
function wire(services) {
  for (let at = 0; services[`service-${at}`]; at++) {
    const service = services[`service-${at}`];
    const listed = `service-${at - 1}`;
    const template = `listen {{host}}:{{ports.http}}\n{{#each ${listed}}}\nserver {{host}}:{{ports.http}}\n{{/each}}\n`;
    if (at % 24 === 0) service.quorum = { port: "http", list: ["list"], add: ["add"], remove: ["remove"] };
    else if (at % 4 === 0) service.after = [DAEMONS[at % 3]];
    else
      Object.assign(service, {
        after: [listed],
        files: { upstreams: { template, reload: at % 2 ? "SIGHUP" : undefined } },
      });
  }
}

export function worldOf(fleet) {
  const world = new World("bench");
  ok(world.order({ kind: "set_fleet", fleet, allowDataLoss: false }));
  world.collect();
  return world;
}

/** The floor that planning is judged by. */
export function parseOf(blueprint) {
  // In pieces for the largest fleet, whose JSON is past the longest string that Node allows.
  const entries = Object.entries(blueprint.sleds);
  const pieces = [JSON.stringify({ ...blueprint, sleds: {} })];
  for (let at = 0; at < entries.length; at += 5000)
    pieces.push(JSON.stringify(Object.fromEntries(entries.slice(at, at + 5000))));
  const buffers = pieces.map((piece) => Buffer.from(piece).toString());
  return () => buffers.map((piece) => JSON.parse(piece));
}
