import { z } from "zod";
import { Ports } from "./blueprint.ts";
import { Reason } from "./reason.ts";
import { Count, Generation, Id, Name } from "./scalars.ts";

export const FieldChange = z
  .object({
    path: z.string(),
    before: z.string().optional().describe("As JSON text. Absent if the field is new."),
    after: z.string().optional().describe("As JSON text. Absent if the field is gone."),
    forces_restart: z.boolean().optional(),
  })
  .meta({ id: "FieldChange" });
export type FieldChange = z.infer<typeof FieldChange>;

export const NamedChange = z
  .object({ name: z.string(), action: z.enum(["add", "change", "remove"]), fields: z.array(FieldChange) })
  .meta({ id: "NamedChange" });
export type NamedChange = z.infer<typeof NamedChange>;

export const ZoneAction = z
  .enum(["add", "restart", "update", "expunge", "clean_up", "prune"])
  .meta({ id: "ZoneAction" });
export type ZoneAction = z.infer<typeof ZoneAction>;

export const ZoneChange = z
  .object({
    id: Id,
    service: Name,
    action: ZoneAction,
    address: z.string(),
    ports: Ports,
    discards_data: z.boolean(),
    reason: Reason,
    fields: z.array(FieldChange),
  })
  .meta({ id: "ZoneChange" });
export type ZoneChange = z.infer<typeof ZoneChange>;

export const SledChange = NamedChange.extend({
  from_generation: Generation.nullable(),
  to_generation: Generation.nullable(),
  zones: z.array(ZoneChange),
}).meta({ id: "SledChange" });
export type SledChange = z.infer<typeof SledChange>;

export const DiffSummary = z
  .object({
    add: Count,
    change: Count,
    expunge: Count,
    clean_up: Count,
    prune: Count,
    unchanged_sleds: Count,
  })
  .meta({ id: "DiffSummary" });
export type DiffSummary = z.infer<typeof DiffSummary>;

const End = z.object({ id: Id, generation: Generation });

export const Diff = z
  .object({
    from: End,
    to: End,
    changed: z.boolean(),
    pools: z.array(NamedChange),
    services: z.array(NamedChange),
    files: z
      .array(NamedChange)
      .describe("Rendered config files, by service and file name: one example of each."),
    sleds: z.array(SledChange),
    summary: DiffSummary,
  })
  .meta({ id: "Diff" });
export type Diff = z.infer<typeof Diff>;

export const PatchOperation = z
  .object({ op: z.string(), path: z.string(), from: z.string().optional(), value: z.unknown().optional() })
  .meta({ id: "PatchOperation" });
export type PatchOperation = z.infer<typeof PatchOperation>;
