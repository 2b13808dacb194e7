import { z } from "zod";
import { Count, Name } from "./scalars.ts";

/** One case of a union that is told apart by its `code`. */
export function coded<const C extends string, S extends z.ZodRawShape>(code: C, shape: S) {
  return z.object({ code: z.literal(code), ...shape });
}

/** Why a zone must give way to another. */
export const MoveCause = z
  .enum(["outdated", "drain", "labels", "crowded", "address", "rebalance"])
  .meta({ id: "MoveCause" });
export type MoveCause = z.infer<typeof MoveCause>;

const fields = z
  .array(z.string())
  .optional()
  .describe("What is outdated, if no setting that forces a restart is.");

/** Why a zone changed. `text/words.ts` puts it into words. */
export const Reason = z
  .discriminatedUnion("code", [
    coded("below_replicas", { have: Count, want: Count, empty_domain: z.string().optional() }),
    coded("one_per", { unit: z.enum(["sled", "disk"]) }),
    coded("replacement", { cause: MoveCause, fields }),
    coded("adopted", {}),

    coded("restarted", { fields: z.array(z.string()) }),
    coded("withdrawn_to_restart", {}),
    coded("retuned", {}),
    coded("files_changed", { files: z.array(Name) }),
    coded("published", {
      health: z
        .enum(["failing", "all_failing"])
        .optional()
        .describe("A failing zone leaves the files that reload, unless all its siblings fail too."),
    }),
    coded("ports_vacated", {}),
    coded("marked_to_move", {}),
    coded("move_cancelled", {}),

    coded("service_removed", {}),
    coded("scaled_down", { want: Count }),
    coded("not_wanted_here", { cause: z.enum(["drain", "labels", "surplus"]) }),
    coded("replaced", { cause: MoveCause, failing: z.boolean(), fields }),
    coded("join_withdrawn", {}),
    coded("sled_expunged", {}),
    coded("disk_expunged", {}),
    coded("ordered", {}),
    coded("sled_silent", { after: z.string() }),
    coded("not_adopted", {}),

    coded("confirmed_gone", { generation: Count }),
    coded("sled_off", {}),
    coded("unclaimed", {}),
    coded("absent", {}),
  ])
  .meta({ id: "Reason" });
export type Reason = z.infer<typeof Reason>;
