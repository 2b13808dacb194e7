// A user's program, written against release 0.1. It must compile and run as it stands: never edit it to suit a change.
import {
  Blueprint,
  Collection,
  check,
  Diff,
  diff,
  emptyBlueprint,
  type Failure,
  Fleet,
  type Plan,
  PlanInput,
  Policy,
  plan,
  Report,
  type Result,
  readFleet,
  type SimulateOptions,
  type Simulation,
  simulate,
  type Violation,
} from "sled-planner";

function orThrow<T>(result: Result<T>): T {
  if (result._tag === "Left") throw new Error(result.left.message);
  return result.right;
}

const text = "sleds: { a: { agent: 10.0.0.1:7100 } }\nservices: { web: { replicas: 2, command: [web] } }";
const fleet: Fleet = Fleet.parse(orThrow(readFleet(text)));
const mistaken: Result<Fleet> = readFleet(new TextEncoder().encode("servces: {}"), "fleet.yaml");
const failure: Failure | undefined = mistaken._tag === "Left" ? mistaken.left : undefined;

const options: SimulateOptions = {
  seed: "7",
  script: "set services.web.replicas 3\nsettle",
  scriptName: "grow",
};
const simulation: Simulation = orThrow(simulate(fleet, options));

// Spelled out and not parsed, so that a new field which these types require fails to compile.
const policy: Policy = {
  format: 1,
  version: 1,
  sleds: {
    a: {
      spec: { agent: "http://10.0.0.1:7100", token_version: 1, labels: {}, resources: {} },
      incarnation: 1,
      policy: "active",
      expunged_disk_ids: [],
    },
  },
  pools: {},
  services: {
    web: {
      spec: {
        replicas: 2,
        require_labels: {},
        after: [],
        update: { surge: "1", max_unavailable: "0", min_healthy: "2s", deadline: "5m", auto_revert: false },
        command: ["web"],
        env: {},
        secret_env: {},
        ports: { http: "auto" },
        storage: false,
        resources: { cpu: 0, memory: "0B" },
        stop: { signal: "SIGTERM", grace: "10s" },
        files: {},
      },
      incarnation: 1,
      restart_order: 0,
    },
  },
  expunged_zone_ids: [],
};
const inventory: Collection = {
  format: 1,
  time_ms: Date.parse("2030-01-01T00:00:00.000Z"),
  policy_version: 1,
  sleds: {
    a: {
      status: "answered",
      incarnation: 1,
      etag: "",
      report: {
        format: 1,
        sled_name: "a",
        stored: null,
        reconciled_generation: 0,
        resources: { cpu: 4, memory: "8GiB" },
        port_range: { first: 20000, last: 29999 },
        disks: [],
        zones: [],
        notices: [],
      },
    },
  },
};
const input: PlanInput = {
  time: "2030-01-01T00:00:00.000Z",
  creator: "program",
  comment: "",
  policy,
  inventory,
  claims: [],
  decommissioned_ids: [],
  foreign_sleds: [],
  adopt: [],
  rebalance: false,
};

const parent: Blueprint = emptyBlueprint("3f9a1c00-0000-4000-8000-000000000000", input.time);
const planned: Plan = plan(parent, input, "a seed");
const report: Report = planned.report;
const violations: Violation[] = check(parent, planned.blueprint);
const change: Diff = diff(parent, planned.blueprint);
const skipped: Violation[] = check(parent, { ...planned.blueprint, generation: 9 });

console.log(
  JSON.stringify({
    failure: failure?.code,
    simulation: {
      converged: simulation.converged satisfies boolean,
      planned: simulation.blueprints > 0,
      zones: simulation.zones.map(({ service, sled, state }) => [service, sled, state] satisfies string[]),
      notes: [...simulation.waiting, ...simulation.warnings].map(({ code }) => code satisfies string),
      script: simulation.script.map(({ command }) => command satisfies string),
    },
    changed: planned.changed satisfies boolean,
    generation: planned.blueprint.generation satisfies number,
    zones: planned.blueprint.sleds.a?.zones.map(({ service, revision, ports }) => [
      service,
      revision,
      ports.http,
    ]),
    services: report.services.map(({ name, wanted, zones }) => [name, wanted, zones]),
    state: report.state satisfies string,
    violations,
    isSkipRefused: skipped.some(({ message }) => message.length > 0),
    added: change.summary.add satisfies number,
    parsed: [
      Policy.safeParse(policy),
      Collection.safeParse(inventory),
      PlanInput.safeParse(input),
      Blueprint.safeParse(planned.blueprint),
      Report.safeParse(report),
      Diff.safeParse(change),
    ].map(({ success }) => success),
  }),
);
