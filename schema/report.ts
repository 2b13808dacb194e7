import { z } from "zod";
import { coded, MoveCause } from "./reason.ts";
import { Count, Id, Name } from "./scalars.ts";

/** Why a sled cannot take a zone, in the order in which placement asks. */
export const Obstacle = z
  .enum([
    "labels",
    "cordoned",
    "draining",
    "silent",
    "foreign",
    "moving_away",
    "dependency",
    "max_per_sled",
    "cpu",
    "memory",
    "disk",
    "port_taken",
    "port_range",
    "leaving",
    "pool_empty",
    "pool_leaving",
    "adoption",
  ])
  .meta({ id: "Obstacle" });
export type Obstacle = z.infer<typeof Obstacle>;

export const Tally = z
  .object({
    obstacle: Obstacle,
    count: Count,
    sled: Name.optional().describe("The first such sled."),
    needs: z.number().optional().describe("Cores or bytes."),
    has: z.number().optional().describe("Cores or bytes free on that sled."),
  })
  .meta({ id: "Tally" });
export type Tally = z.infer<typeof Tally>;

export const Outlook = z
  .enum(["soon", "blocked", "operator", "harmless"])
  .describe("Whether a wait ends by itself, ends with another, needs an operator, or holds nothing up.")
  .meta({ id: "Outlook" });
export type Outlook = z.infer<typeof Outlook>;

const sleds = { outlook: Outlook, count: Count, sleds: z.array(Name).describe("The first few.") };
const service = { outlook: Outlook, service: Name };
const zones = { ...sleds, service: Name, zone_ids: z.array(Id).describe("The first few.") };

/** Something that a plan could not do yet. `text/words.ts` puts it into words. */
export const Wait = z
  .discriminatedUnion("code", [
    coded("no_place", { ...service, count: Count, tallies: z.array(Tally) }),
    coded("cannot_restart", { ...zones, obstacle: Obstacle }),
    coded("zones_starting", { ...zones, error: z.string().optional() }),
    coded("zones_failing", { ...zones, error: z.string() }),
    coded("zones_silent", zones),
    coded("budget", {
      ...zones,
      cause: MoveCause,
      revision: z.enum(["untried", "failing"]).optional().describe("Set when that is what holds them back."),
    }),
    coded("after", {
      ...service,
      dependency: Name,
      cause: z
        .enum(["empty_list", "same_sled"])
        .optional()
        .describe("What is awaited, if not the whole service: a zone to list, or its zone on one sled."),
    }),
    coded("stalled", { ...service, deadline: z.string() }),
    coded("reverted", service),
    coded("data_pinned", { ...zones, cause: MoveCause }),
    coded("drains_last", zones),
    coded("leaving_files", zones),
    coded("stop_unconfirmed", zones),
    coded("cleanup", zones),
    coded("held", zones),
    coded("membership", { ...service, generation: Count, error: z.string().optional() }),
    coded("majority", { ...service, healthy: Count, members: Count }),
    coded("replacement_due", { ...zones, after: z.string() }),
    coded("replacement_suspended", { ...sleds, silent: Count, total: Count }),
    coded("sleds_behind", sleds),
    coded("sleds_silent", { ...sleds, error: z.string() }),
    coded("sleds_uncollected", sleds),
    coded("sleds_foreign", sleds),
    coded("decommission", sleds),
  ])
  .meta({ id: "Wait" });
export type Wait = z.infer<typeof Wait>;

export const Warning = z
  .discriminatedUnion("code", [
    coded("stray_claim", { zone_id: Id, key: z.string() }),
    coded("expunged_sled_answers", { sled: Name, zones: Count, is_foreign: z.boolean() }),
    coded("expunged_sled_listed", { sled: Name }),
    coded("disk_not_found", { sled: Name, disk: Name, swapped: z.boolean() }),
    coded("over_capacity", {
      sled: Name,
      resource: z.enum(["cpu", "memory"]),
      used: z.number().describe("Cores or bytes that its zones set aside."),
      has: z.number().describe("Cores or bytes."),
    }),
    coded("agent_notice", { sled: Name, notice: z.string() }),
  ])
  .meta({ id: "Warning" });
export type Warning = z.infer<typeof Warning>;

export const Conflict = z
  .object({
    address: z.string(),
    zone_id: Id,
    other_zone_id: Id,
    other_address: z.string(),
    claimed: z.boolean(),
  })
  .meta({ id: "Conflict" });
export type Conflict = z.infer<typeof Conflict>;

export const ServiceCounts = z
  .object({ name: Name, wanted: Count, zones: Count, healthy: Count, outdated: Count })
  .meta({ id: "ServiceCounts" });
export type ServiceCounts = z.infer<typeof ServiceCounts>;

export const FleetState = z
  .enum(["converged", "progressing", "stuck"])
  .describe("Stuck means that nothing but an operator can help.")
  .meta({ id: "FleetState" });
export type FleetState = z.infer<typeof FleetState>;

export const Report = z
  .object({
    state: FleetState,
    waiting: z.array(Wait),
    warnings: z.array(Warning),
    conflicts: z.array(Conflict).describe("Errors: a plan with any of these is not stored."),
    services: z.array(ServiceCounts),
  })
  .meta({ id: "Report" });
export type Report = z.infer<typeof Report>;
