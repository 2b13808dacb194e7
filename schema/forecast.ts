import { z } from "zod";
import { Diff } from "./diff.ts";
import { Report } from "./report.ts";
import { Count, Name } from "./scalars.ts";

export const ServiceForecast = z
  .object({
    name: Name,
    wanted: Count,
    healthy_now: Count,
    lowest_healthy: Count.describe("The fewest zones serving at any moment on the way."),
    most_zones: Count.describe("The most zones running at any moment on the way."),
    healthy_after: Count,
  })
  .meta({ id: "ServiceForecast" });
export type ServiceForecast = z.infer<typeof ServiceForecast>;

/** The whole road from today's fleet to its fixed point, if every new zone turns healthy. */
export const Forecast = z
  .object({
    policy_version: Count.describe("The policy that the forecast started from."),
    changes_policy: z.boolean(),
    changed: z.boolean().describe("Whether any blueprint follows."),
    converges: z.boolean(),
    steps: Count.describe("How many blueprints it takes."),
    diff: Diff.describe("The net change."),
    services: z.array(ServiceForecast).describe("The services that are touched."),
    discarded: z.array(z.object({ service: Name, zones: Count })).describe("Stored data that is given up."),
    needs_data_loss_allowed: z.boolean(),
    waiting: Report.shape.waiting.describe("What is still waiting at the end."),
    warnings: Report.shape.warnings,
  })
  .meta({ id: "Forecast" });
export type Forecast = z.infer<typeof Forecast>;
