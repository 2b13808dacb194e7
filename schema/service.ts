import { z } from "zod";
import { ArtifactRef, Integrity } from "./artifact.ts";
import { LIMITS } from "./limits.ts";
import {
  Base64,
  Budget,
  Count,
  Duration,
  Label,
  Name,
  PortChoice,
  Signal,
  Size,
  Text,
  VariableName,
} from "./scalars.ts";

const Command = z.array(Text).min(1, "must name a program");

export const Cpu = z.number().min(0).max(1_000_000);

const Needs = z.strictObject({
  cpu: Cpu.default(0).describe("Cores that placement sets aside for each zone."),
  memory: Size.default("0B").describe("Memory that placement sets aside for each zone."),
});

const HealthCheck = z
  .strictObject({
    http: z
      .string()
      .regex(/^\/[!-~]*$/, 'must be a path with no spaces, such as "/healthz"')
      .optional()
      .describe("A path that must answer with a status from 200 to 399."),
    port: Name.optional().describe("The port that the HTTP check uses. Needed when there are several."),
    tcp: Name.optional().describe("The name of a port that must accept a connection."),
    command: Command.optional().describe("A command that must exit 0. It runs in the zone's environment."),
    interval: Duration.default("2s").describe("Time between checks."),
    timeout: Duration.default("2s").describe("Time that one check may take."),
    failures: z
      .int()
      .min(1)
      .max(1000)
      .default(3)
      .describe("Failed checks in a row that make a zone failing."),
  })
  .meta({ id: "HealthCheck" });
export type HealthCheck = z.infer<typeof HealthCheck>;

const ConfigFile = z.strictObject({
  template: Text.describe("The file's content, as a template."),
  reload: Signal.optional().describe(
    "The signal sent when the content changes. Without one, the zone restarts.",
  ),
});

const Quorum = z.strictObject({
  port: Name.describe("The name of the port on which members reach each other."),
  list: Command.describe("Prints each member on a line: its id, or its address and port."),
  add: Command.describe("Adds one member to the cluster."),
  remove: Command.describe("Removes one member from the cluster."),
});
export type Quorum = z.infer<typeof Quorum>;

/** What a running process cannot take on: changing any of these restarts the zone. */
const launch = {
  command: Command.optional().describe("The program and its arguments. No shell runs."),
  wasm: Command.optional().describe(
    "In place of a command: a WASI module in the artifact, and its arguments.",
  ),
  artifact: ArtifactRef.optional().describe("The artifact that is delivered for the zone to start in."),
  user_data: Text.optional().describe(
    "Given to the zone in PLANNER_SEED_DIR, as cloud-init's NoCloud files.",
  ),
  user_data_base64: Base64.optional().describe("The same, for data that is not text."),
  env: z.record(VariableName, Text).default({}).describe("Environment variables."),
  secret_env: z
    .record(VariableName, Name)
    .default({})
    .describe("Variables whose values are read from files in the agent's secrets folder."),
  user: Text.min(1).optional().describe("The user that the zone runs as. Default: the agent's."),
  working_dir: Text.startsWith("/", "must be an absolute path")
    .optional()
    .describe("Default: the artifact's folder, else the zone's own."),
  ports: z.record(Name, PortChoice).default({}).describe("Named ports, each a number or auto."),
  pool: Name.optional().describe("The pool that gives each zone an address of its own."),
  storage: z
    .boolean()
    .default(false)
    .describe("Gives each zone a data directory on one of its sled's disks."),
};

/** What the agent can apply to a zone while it runs. */
const care = {
  resources: Needs.prefault({}),
  health: HealthCheck.optional().describe("Exactly one of http, tcp and command."),
  stop: z
    .strictObject({
      signal: Signal.default("SIGTERM").describe("Sent to the zone's whole process group."),
      grace: Duration.default("10s").describe("Time between that signal and a kill."),
    })
    .prefault({}),
  files: z.record(Name, ConfigFile).default({}).describe("Config files, written to PLANNER_FILES_DIR."),
  quorum: Quorum.optional().describe("Makes the zones members of one cluster, changed one at a time."),
};

/** What only the planner needs. */
const rules = {
  replicas: Count.max(LIMITS.replicas).optional().describe("How many zones to run."),
  per: z.enum(["sled", "disk"]).optional().describe("One zone on every sled, or on every disk."),
  require_labels: z.record(Label, Label).default({}).describe("Labels that a sled must have."),
  spread: Label.optional().describe("The label that names the failure domain."),
  max_per_sled: z
    .int()
    .min(1)
    .optional()
    .describe("The most zones on one sled, counting those that are leaving."),
  after: z.array(Name).default([]).describe("Services that must start, and roll, before this one."),
  update: z
    .strictObject({
      surge: Budget.default("1").describe("Extra zones allowed in a rollout. A percentage rounds up."),
      max_unavailable: Budget.default("0").describe(
        "Zones that may be down in a rollout. A percentage rounds down. Zones that restart in place, as with storage, need at least one.",
      ),
      min_healthy: Duration.default("2s").describe("Time that a zone must stay up before it counts."),
      deadline: Duration.default("5m").describe("Time allowed without progress."),
      auto_revert: z
        .boolean()
        .default(false)
        .describe("Past the deadline, return to the last healthy revision."),
    })
    .prefault({}),
  replace_after: Duration.optional().describe(
    "Replace zones without storage on a sled silent this long. Default: never.",
  ),
};

export const ServiceSpec = z.strictObject({ ...rules, ...launch, ...care }).meta({ id: "ServiceSpec" });
export type ServiceSpec = z.infer<typeof ServiceSpec>;

export const ServiceRules = z.strictObject(rules).meta({ id: "ServiceRules" });
export type ServiceRules = z.infer<typeof ServiceRules>;

/** All that an agent needs to know of a service. It is stored once, under its digest. */
export const Revision = z
  .strictObject({
    ...launch,
    ...care,
    artifact_integrity: Integrity.optional(),
    restarts: Count.describe("How many restarts the operator has ordered."),
  })
  .meta({ id: "Revision" });
export type Revision = z.infer<typeof Revision>;

function pick<T>(spec: object, shape: object): T {
  const picked: Record<string, unknown> = {};
  for (const key in spec) {
    const value = spec[key as keyof object];
    if (value !== undefined && key in shape) picked[key] = value;
  }
  return picked as T;
}

export function storesData(spec: ServiceSpec): boolean {
  return spec.storage || spec.per === "disk" || spec.quorum !== undefined;
}

export function rulesOf(spec: ServiceSpec): ServiceRules {
  return pick(spec, rules);
}

export function revisionOf(spec: ServiceSpec, restarts: number, artifact_integrity?: string): Revision {
  return pick({ ...spec, storage: storesData(spec), restarts, artifact_integrity }, Revision.shape);
}

export function specOf(serviceRules: ServiceRules, revision: Revision): ServiceSpec {
  return pick({ ...serviceRules, ...revision }, ServiceSpec.shape);
}

/** The settings that a running process cannot take on. */
export function launchSettingsOf(revision: Revision): object {
  return pick(revision, launch);
}
