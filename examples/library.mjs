// Uses the planner as a library: simulates a fleet, and then plans, checks and diffs one step by hand.
import { check, diff, emptyBlueprint, PlanInput, plan, readFleet, simulate } from "sled-planner";

function orThrow(result) {
  if (result._tag === "Left") throw new Error(result.left.message);
  return result.right;
}

const fleet = orThrow(
  readFleet("sleds: { a: { agent: 10.0.0.1:7100 } }\nservices: { web: { replicas: 2, command: [web] } }"),
);
console.log("simulated zones:", orThrow(simulate(fleet)).zones.length);

// A controller keeps these facts in its database. Here they are spelled out.
const report = {
  format: 1,
  sled_name: "a",
  stored: null,
  reconciled_generation: 0,
  resources: { cpu: 4, memory: "8GiB" },
  port_range: { first: 20000, last: 29999 },
  disks: [],
  zones: [],
  notices: [],
};
const input = PlanInput.parse({
  time: new Date().toISOString(),
  creator: "example",
  comment: "",
  policy: {
    format: 1,
    version: 1,
    sleds: { a: { spec: fleet.sleds.a, incarnation: 1, policy: "active", expunged_disk_ids: [] } },
    pools: {},
    services: { web: { spec: fleet.services.web, incarnation: 1, restart_order: 0 } },
    expunged_zone_ids: [],
  },
  inventory: {
    format: 1,
    time_ms: Date.now(),
    policy_version: 1,
    sleds: { a: { status: "answered", incarnation: 1, etag: "", report } },
  },
  claims: [],
  decommissioned_ids: [],
  foreign_sleds: [],
  adopt: [],
  rebalance: false,
});

const parent = emptyBlueprint(crypto.randomUUID(), input.time);
const { blueprint } = plan(parent, input, "any seed");
console.log("violations:", check(parent, blueprint).length);
console.log("zones to add:", diff(parent, blueprint).summary.add);
