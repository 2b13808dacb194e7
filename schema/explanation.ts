import { z } from "zod";
import { BlueprintHeader } from "./blueprint.ts";
import { Claim } from "./claim.ts";
import { Reason } from "./reason.ts";
import { Obstacle, Wait } from "./report.ts";
import { Count, Generation, Name } from "./scalars.ts";
import { ZoneView } from "./zone-view.ts";

export const Rival = z
  .object({
    sled: Name,
    obstacle: Obstacle.optional().describe("Why it could not take the zone."),
    lost_on: z
      .enum(["domain", "sled", "load", "name"])
      .optional()
      .describe("Where it ranked lower, if it could."),
  })
  .meta({ id: "Rival" });
export type Rival = z.infer<typeof Rival>;

export const Placement = z
  .object({ reason: Reason, rivals: z.array(Rival).describe("The first few."), rival_count: Count })
  .meta({ id: "Placement" });
export type Placement = z.infer<typeof Placement>;

export const ZoneExplanation = z
  .object({
    zone: ZoneView,
    placed_in: Generation,
    placed_by: BlueprintHeader.optional().describe("Absent once that blueprint has left the history."),
    placement: Placement.optional(),
    claims: z.array(Claim),
  })
  .meta({ id: "ZoneExplanation" });
export type ZoneExplanation = z.infer<typeof ZoneExplanation>;

export const Explanation = z
  .object({
    service: Name,
    zones: z.array(ZoneExplanation).describe("The first few."),
    zone_count: Count,
    waiting: z.array(Wait),
  })
  .meta({ id: "Explanation" });
export type Explanation = z.infer<typeof Explanation>;
