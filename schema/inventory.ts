import { z } from "zod";
import { Capacity, ConfigStamp, PortRange } from "./blueprint.ts";
import { Incarnation } from "./policy.ts";
import { Count, EpochMs, Id, Name } from "./scalars.ts";

export const ZoneState = z
  .enum(["pending", "running", "backing_off", "failed", "stopping"])
  .describe(
    "Pending zones have not started, backing-off ones have exited, and failed ones could not be started.",
  )
  .meta({ id: "ZoneState" });
export type ZoneState = z.infer<typeof ZoneState>;

export const Health = z.enum(["unchecked", "starting", "passing", "failing"]).meta({ id: "Health" });
export type Health = z.infer<typeof Health>;

export const Observation = z
  .object({
    generation: Count.describe("The membership that the agent held when it looked."),
    members: z.array(z.int()).optional().describe("Absent when the list command failed."),
    strangers: Count.describe("Listed members that the membership does not know."),
    error: z.string().optional(),
  })
  .meta({ id: "Observation" });
export type Observation = z.infer<typeof Observation>;

export const TrackRecord = z
  .object({
    crashed_ms: EpochMs.optional().describe("When it last exited, or failed to start."),
    last_runs_ms: z
      .array(Count)
      .describe("How long it ran before each of its last two crashes, newest first. A failed start is 0."),
    longest_healthy_ms: Count.describe("Its longest spell of health that has ended."),
    healthy_until_ms: EpochMs.optional().describe("When the last such spell ended."),
  })
  .describe("How a zone has fared with its present launch settings, check and templates.")
  .meta({ id: "TrackRecord" });
export type TrackRecord = z.infer<typeof TrackRecord>;

export const ZoneReport = z
  .object({
    id: Id,
    generation: Count.describe("The newest sled generation whose wishes for this zone the rest describes."),
    state: ZoneState,
    health: Health,
    pid: z.int().optional(),
    crashes: Count.describe("Exits and failed starts since it last stayed up."),
    configured_ms: EpochMs.describe("When it was given its revision."),
    started_ms: EpochMs.optional(),
    healthy_ms: EpochMs.optional().describe("Since when it has run and passed its check without a break."),
    error: z.string().optional(),
    observation: Observation.optional(),
    track_record: TrackRecord.optional().describe("Absent from an agent of release 0.1."),
  })
  .meta({ id: "ZoneReport" });
export type ZoneReport = z.infer<typeof ZoneReport>;

const DiskReport = z
  .object({
    name: Name,
    id: Id.nullable().describe("The identity written on it, or null if none can be read."),
  })
  .meta({ id: "DiskReport" });

/** What an agent says of its sled. It changes only when something happens, never with time alone. */
export const SledReport = z
  .object({
    format: z.literal(1),
    sled_name: Name,
    stored: ConfigStamp.nullable().describe("The config in the ledger."),
    reconciled_generation: Count.describe("The newest generation that the supervisor has acted on."),
    resources: Capacity,
    port_range: PortRange,
    disks: z.array(DiskReport),
    zones: z.array(ZoneReport).describe("Every zone that is wanted, or that may still have a process."),
    lacking_artifacts: z
      .array(z.string())
      .optional()
      .describe("The integrity of each that a zone is waiting for."),
    notices: z.array(z.string()).describe("What the operator should know, such as a lost ledger."),
  })
  .meta({ id: "SledReport" });
export type SledReport = z.infer<typeof SledReport>;

export const Answer = z.object({
  status: z.literal("answered"),
  incarnation: Incarnation,
  etag: z.string(),
  report: SledReport.describe("With its times moved to the controller's clock."),
});

export const Silence = z.object({
  status: z.literal("silent"),
  incarnation: Incarnation,
  since_ms: EpochMs,
  error_code: z.string(),
  message: z.string(),
});

export const Sighting = z.discriminatedUnion("status", [Answer, Silence]).meta({ id: "Sighting" });
export type Sighting = z.infer<typeof Sighting>;

/** What the agents reported in one round. Always possibly stale, possibly partial. */
export const Collection = z
  .object({
    format: z.literal(1),
    time_ms: EpochMs.describe("When the round began."),
    policy_version: Count,
    sleds: z.record(Name, Sighting),
  })
  .meta({ id: "Collection" });
export type Collection = z.infer<typeof Collection>;

export const EMPTY_COLLECTION: Collection = { format: 1, time_ms: 0, policy_version: 0, sleds: {} };

/** What was seen of this bearer of the name, and not of an earlier one. */
export function sightingOf(collection: Collection, name: string, incarnation: number): Sighting | undefined {
  const sighting = Object.hasOwn(collection.sleds, name) ? collection.sleds[name] : undefined;
  return sighting?.incarnation === incarnation ? sighting : undefined;
}

export function reportOf(collection: Collection, name: string, incarnation: number): SledReport | undefined {
  const sighting = sightingOf(collection, name, incarnation);
  return sighting?.status === "answered" ? sighting.report : undefined;
}

export function isServing(report: ZoneReport | undefined): boolean {
  return report?.state === "running" && (report.health === "passing" || report.health === "unchecked");
}
