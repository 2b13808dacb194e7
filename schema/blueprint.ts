import { z } from "zod";
import { Labels, Pools } from "./fleet.ts";
import { Membership } from "./membership.ts";
import { Incarnation, SledPolicy } from "./policy.ts";
import { Reason } from "./reason.ts";
import {
  AgentUrl,
  Count,
  Digest,
  Generation,
  Host,
  Id,
  Name,
  PortNumber,
  Size,
  Timestamp,
} from "./scalars.ts";
import { Cpu, Revision, ServiceRules } from "./service.ts";

export const Ports = z.record(Name, PortNumber);
export const PortRange = z.object({ first: PortNumber, last: PortNumber }).meta({ id: "PortRange" });
export type PortRange = z.infer<typeof PortRange>;
export const Capacity = z.object({ cpu: Cpu, memory: Size }).meta({ id: "Capacity" });
export const Disposition = z.enum(["in_service", "expunged"]).meta({ id: "Disposition" });

export const Zone = z
  .object({
    id: Id,
    service: Name,
    incarnation: Incarnation,
    revision: Digest,
    disposition: Disposition,
    address: Host.describe(
      "From the revision's pool if it has one, and then never changed; else the sled's.",
    ),
    ports: Ports,
    disk_id: Id.optional(),
    files: z.record(Name, Digest).optional(),
    placed_in: Generation.describe("The generation of the blueprint that added the zone."),
    started_at: Generation.describe("The sled generation that last started it. Older evidence is of no use."),
    tuned_at: Generation.optional().describe(
      "The sled generation that gave its running process another check or template. Older evidence is of no use.",
    ),
    files_at: Generation.optional().describe("The sled generation that last changed its files."),
    expunged_at: Generation.optional().describe("The first sled generation without it."),
    ready_for_cleanup: z.boolean().optional(),
    published: z.boolean().optional().describe("Whether other services' files list it."),
    suspended: z.boolean().optional().describe("Left out of those files that reload, until it is proven."),
    leaving: z.enum(["to_stop", "to_restart"]).optional().describe("Set while those files drop it."),
    replaced: z.boolean().optional().describe("It gave way to another, and uses the surge until it is gone."),
    moving: z.boolean().optional().describe("Chosen by a rebalance."),
    vacating: z.array(z.string()).optional().describe("Endpoints that its old process may still hold."),
    unlisting: z
      .array(Name)
      .optional()
      .describe("Services that its last revision listed, until it has applied this one."),
    reason: Reason.describe("Why it last changed."),
  })
  .meta({ id: "Zone" });
export type Zone = z.infer<typeof Zone>;

export const Disk = z
  .object({ id: Id, name: Name, state: z.enum(["active", "expunged", "decommissioned"]) })
  .meta({ id: "Disk" });
export type Disk = z.infer<typeof Disk>;

export const SledState = z.enum(["active", "decommissioned"]).meta({ id: "SledState" });

export const Sled = z
  .object({
    id: Id,
    incarnation: Incarnation,
    generation: Generation.describe(
      "Rises by one when what its agent receives changes, and at no other time.",
    ),
    policy: SledPolicy,
    state: SledState,
    agent: AgentUrl,
    token_version: Count,
    address: Host,
    labels: Labels,
    resources: Capacity,
    port_range: PortRange,
    disks: z.array(Disk),
    zones: z.array(Zone).describe("Oldest first."),
  })
  .meta({ id: "Sled" });
export type Sled = z.infer<typeof Sled>;

export const Service = z
  .object({
    incarnation: Incarnation,
    rules: ServiceRules,
    revision: Digest.describe("The revision that its zones should run."),
    restarts: Count.describe("How many restarts the operator has ordered."),
    restart_order: Count,
    started: z.boolean().describe("Whether it has ever had a zone."),
    failing: z
      .boolean()
      .optional()
      .describe("Its revision has failed in a zone, and none has been proven in its place."),
    stalled: z.boolean().optional().describe("Its rollout passed the deadline, and has stopped."),
    fallback: Digest.optional().describe("The last proven revision, until a rollout has finished."),
    rejected: Digest.optional().describe("The policy's revision, which auto_revert has left."),
    membership: Membership.optional(),
  })
  .meta({ id: "Service" });
export type Service = z.infer<typeof Service>;

export const ConfigStamp = z
  .object({ sled_id: Id, generation: Generation, digest: Digest })
  .meta({ id: "ConfigStamp" });
export type ConfigStamp = z.infer<typeof ConfigStamp>;

export const BlueprintHeader = z.object({
  id: Id,
  parent_id: Id.nullable(),
  generation: Generation,
  policy_version: Count,
  time: Timestamp,
  creator: z.string(),
  comment: z.string(),
});
export type BlueprintHeader = z.infer<typeof BlueprintHeader>;

/** An immutable, complete decision: every zone on every sled. */
export const Blueprint = z
  .object({
    format: z.literal(1),
    ...BlueprintHeader.shape,
    adopted: z.array(ConfigStamp).describe("The configs that this blueprint took over from agents."),
    sleds: z.record(Name, Sled),
    services: z.record(Name, Service),
    pools: Pools,
    revisions: z.record(Digest, Revision),
    files: z.record(Digest, z.string()).describe("The content of rendered config files."),
  })
  .meta({ id: "Blueprint" });
export type Blueprint = z.infer<typeof Blueprint>;

/** Generation 1. */
export function emptyBlueprint(id: string, time: string): Blueprint {
  return {
    format: 1,
    id,
    parent_id: null,
    generation: 1,
    policy_version: 0,
    time,
    creator: "planner",
    comment: "the empty fleet",
    adopted: [],
    sleds: {},
    services: {},
    pools: {},
    revisions: {},
    files: {},
  };
}

export interface PlacedZone {
  readonly sledName: string;
  readonly sled: Sled;
  readonly zone: Zone;
}

export function* zonesOf(blueprint: Blueprint): Generator<PlacedZone> {
  for (const [sledName, sled] of Object.entries(blueprint.sleds)) {
    for (const zone of sled.zones) yield { sledName, sled, zone };
  }
}
