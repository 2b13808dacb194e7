import { z } from "zod";
import { BlueprintHeader, Capacity, Disk, SledState } from "../blueprint.ts";
import { Diff, DiffSummary } from "../diff.ts";
import { Fleet, Labels } from "../fleet.ts";
import { Collection } from "../inventory.ts";
import { SledPolicy } from "../policy.ts";
import { Report, ServiceCounts, Warning } from "../report.ts";
import { Count, EpochMs, Generation, Id, Name, Timestamp } from "../scalars.ts";
import { Role } from "./route.ts";

// What the controller answers with, beyond the shapes that it stores.

export const PolicyView = z
  .object({
    version: Count,
    time: Timestamp.nullable(),
    creator: z.string().nullable(),
    fleet: Fleet,
    sled_policies: z.record(Name, SledPolicy).describe("The sleds that are not simply active."),
  })
  .meta({ id: "PolicyView" });
export type PolicyView = z.infer<typeof PolicyView>;

export const PolicyChange = z
  .object({ changed: z.boolean(), version: Count, warnings: z.array(Warning) })
  .meta({ id: "PolicyChange" });
export type PolicyChange = z.infer<typeof PolicyChange>;

export const CollectionView = Collection.extend({ id: Count }).meta({ id: "CollectionView" });
export type CollectionView = z.infer<typeof CollectionView>;

const Problem = z
  .object({ sled: Name, error_code: z.string(), message: z.string() })
  .meta({ id: "SledProblem" });
export type SledProblem = z.infer<typeof Problem>;

export const CollectionSummary = z
  .object({ id: Count, answered: Count, zones: Count, errors: z.array(Problem) })
  .meta({ id: "CollectionSummary" });
export type CollectionSummary = z.infer<typeof CollectionSummary>;

export const BlueprintView = BlueprintHeader.extend({
  summary: DiffSummary,
  standing: z.enum(["target", "past_target", "candidate", "stale"]),
}).meta({ id: "BlueprintView" });
export type BlueprintView = z.infer<typeof BlueprintView>;

export const Planned = z
  .object({
    changed: z.boolean(),
    id: Id.describe("The target's, when nothing changed."),
    generation: Generation,
    parent_id: Id.nullable(),
    summary: DiffSummary,
    ...Report.shape,
  })
  .meta({ id: "Planned" });
export type Planned = z.infer<typeof Planned>;

export const DiffView = Diff.extend({
  waiting: Report.shape.waiting.describe("What the later blueprint was waiting for when it was planned."),
  warnings: Report.shape.warnings,
}).meta({ id: "DiffView" });
export type DiffView = z.infer<typeof DiffView>;

export const CheckResult = z
  .object({
    id: Id,
    passed: z.boolean(),
    violations: z.array(z.object({ rule: z.string(), message: z.string() })),
  })
  .meta({ id: "CheckResult" });

export const HistoryEntry = z
  .object({
    generation: Generation,
    id: Id,
    time: Timestamp.describe("When it became the target."),
    creator: z.string().describe("Who made it the target."),
    comment: z.string(),
    policy_version: Count,
    summary: DiffSummary,
    services: z
      .array(ServiceCounts)
      .describe("A few of the services that it touched or found unsettled, as they then stood."),
    converged_time: Timestamp.nullable().describe("When the fleet was first seen converged on it."),
  })
  .meta({ id: "HistoryEntry" });
export type HistoryEntry = z.infer<typeof HistoryEntry>;

export const Settings = z
  .object({
    paused: z.boolean(),
    auto: z.boolean(),
    keep_history: z.int().min(1).max(1_000_000_000).describe("How many targets the history keeps."),
  })
  .meta({ id: "Settings" });
export type Settings = z.infer<typeof Settings>;

export const TargetView = HistoryEntry.extend(Settings.shape).meta({ id: "TargetView" });
export type TargetView = z.infer<typeof TargetView>;

export const SledOutcome = z
  .object({
    sled: Name,
    generation: Count,
    outcome: z.enum(["pushed", "unchanged", "superseded", "evicted", "gone", "foreign", "skipped", "failed"]),
    error_code: z.string().optional(),
    message: z.string().optional(),
  })
  .meta({ id: "SledOutcome" });
export type SledOutcome = z.infer<typeof SledOutcome>;

export const Execution = z
  .object({
    generation: Generation,
    superseded: z.boolean().describe("Another blueprint became the target meanwhile."),
    claims_recorded: Count,
    claims_released: Count,
    decommissioned: Count,
    sleds: z.array(SledOutcome),
  })
  .meta({ id: "Execution" });
export type Execution = z.infer<typeof Execution>;

export const Status = z
  .object({
    converged: z.boolean(),
    ...Report.shape,
    target: TargetView,
    policy_version: Count,
    collected_ms: EpochMs.nullable(),
    sleds: z.object({ total: Count, answering: Count }),
    next_step: DiffSummary.nullable().describe("What a new blueprint would change."),
    push_errors: z.array(Problem),
    outputs: z
      .array(z.object({ service: Name, zone_id: Id, output: z.string() }))
      .describe("The last output of one failing zone of each service."),
  })
  .meta({ id: "Status" });
export type Status = z.infer<typeof Status>;

export const Round = z.object({ planned: Planned, execution: Execution }).meta({ id: "Round" });
export type Round = z.infer<typeof Round>;

export const SledView = z
  .object({
    name: Name,
    id: Id.nullable().describe("Null while it is not in the blueprint."),
    policy: SledPolicy,
    state: SledState,
    generation: Count.describe("The generation that the target wants it to have."),
    reconciled_generation: Count.nullable(),
    contact: z.enum(["answering", "silent", "foreign", "unasked"]),
    error: z.string().nullable(),
    agent: z.string(),
    labels: Labels,
    zones: Count.describe("In service in the target."),
    resources: Capacity.nullable(),
    used: Capacity,
  })
  .meta({ id: "SledView" });
export type SledView = z.infer<typeof SledView>;

export const DiskView = Disk.extend({
  sled: Name,
  zones: Count,
  presence: z.enum(["present", "missing", "swapped", "unknown"]),
}).meta({ id: "DiskView" });
export type DiskView = z.infer<typeof DiskView>;

export const TokenView = z
  .object({ name: Name, role: Role, time: Timestamp, creator: z.string() })
  .meta({ id: "TokenView" });
export type TokenView = z.infer<typeof TokenView>;

export const DiscoveryGroup = z
  .object({ targets: z.array(z.string()), labels: z.record(z.string(), z.string()) })
  .meta({ id: "DiscoveryGroup" });
export type DiscoveryGroup = z.infer<typeof DiscoveryGroup>;
