import { z } from "zod";
import { Claim } from "./claim.ts";
import { Collection } from "./inventory.ts";
import { Policy } from "./policy.ts";
import { EpochMs, Id, Name, Timestamp } from "./scalars.ts";
import { SledConfig } from "./sled-config.ts";

/** Every fact that a plan rests on, besides its parent and its seed. */
export const PlanInput = z.object({
  time: Timestamp,
  creator: z.string(),
  comment: z.string(),
  policy: Policy,
  inventory: Collection,
  claims: z.array(Claim),
  decommissioned_ids: z
    .array(Id)
    .describe("The sleds and disks whose decommissioning the database has recorded."),
  foreign_sleds: z.array(Name).describe("The sleds that hold a config which no target issued."),
  adopt: z.array(SledConfig).describe("Configs to take over."),
  rebalance: z.boolean(),
  asked_ms: EpochMs.optional().describe(
    "When an operator began to wait for a verdict. A zone that last failed before then gets one more try.",
  ),
});
export type PlanInput = z.infer<typeof PlanInput>;
