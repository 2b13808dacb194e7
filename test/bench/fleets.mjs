import { Fleet } from "../../dist/schema/fleet.js";
import { World } from "../../dist/simulator/world.js";
import { ok } from "./measure.mjs";

export const ZONES_PER_SLED = 30;
export const SHAPES = {
  "few large": (sleds) => Math.ceil((sleds * ZONES_PER_SLED) / 10),
  "many small": () => 30,
};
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
  const size = SHAPES[shape](sledCount);
  for (
    let left = sledCount * ZONES_PER_SLED - services.rolling.replicas, at = 0;
    left > 0;
    left -= size, at++
  ) {
    services[`service-${at}`] = service(Math.min(size, left), at);
  }
  return Fleet.parse({ sleds, pools: { public: ["10.128.0.0/9"] }, services });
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
