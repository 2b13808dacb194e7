import { z } from "zod";
import { Id } from "./scalars.ts";

/** A database record that ties something to a zone, and keeps it from being pruned. */
export const Claim = z
  .object({
    kind: z.enum(["address", "hold"]),
    key: z.string().describe("The address, or the hold's id."),
    zone_id: Id,
    note: z.string(),
  })
  .meta({ id: "Claim" });
export type Claim = z.infer<typeof Claim>;

/** Claims, as their difference from one for each pool address of a blueprint. That is nearly always small. */
export interface ClaimsDelta {
  readonly others: readonly Claim[];
  /** The ids of zones whose address has no such claim. */
  readonly unclaimed: readonly string[];
}
