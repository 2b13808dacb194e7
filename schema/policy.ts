import { z } from "zod";
import { sortedEntries } from "../base/records.ts";
import { Integrity } from "./artifact.ts";
import { Pools, SledSpec } from "./fleet.ts";
import { Count, Id, Name } from "./scalars.ts";
import { ServiceSpec } from "./service.ts";

export const SledPolicy = z.enum(["active", "cordoned", "draining", "expunged"]).meta({ id: "SledPolicy" });
export type SledPolicy = z.infer<typeof SledPolicy>;

/** A name can be used again. The incarnation tells its bearers apart. */
export const Incarnation = Count.describe(
  "The policy version in which this bearer of the name first appeared.",
);

export const PolicySled = z
  .object({
    spec: SledSpec,
    incarnation: Incarnation,
    policy: SledPolicy,
    expunged_in: Count.optional().describe("The policy version that expunged the sled."),
    expunged_disk_ids: z.array(Id),
  })
  .meta({ id: "PolicySled" });
export type PolicySled = z.infer<typeof PolicySled>;

export const PolicyService = z
  .object({
    spec: ServiceSpec,
    incarnation: Incarnation,
    artifact_integrity: Integrity.optional().describe(
      "What its artifact's name stood for when the policy was set.",
    ),
    restart_order: Count.describe("The policy version of the last order to restart, or 0."),
  })
  .meta({ id: "PolicyService" });
export type PolicyService = z.infer<typeof PolicyService>;

/** What the operator wants: the fleet file, and the lifecycle orders given since. */
export const Policy = z
  .object({
    format: z.literal(1),
    version: Count,
    sleds: z.record(Name, PolicySled),
    pools: Pools,
    services: z.record(Name, PolicyService),
    expunged_zone_ids: z.array(Id).describe("Orders that the target had not yet carried out."),
  })
  .meta({ id: "Policy" });
export type Policy = z.infer<typeof Policy>;

export function artifactsIn({ services }: Policy): Set<string> {
  return new Set(Object.values(services).flatMap(({ artifact_integrity }) => artifact_integrity ?? []));
}

export function sledsInOrder({ sleds }: Policy): readonly (readonly [string, PolicySled])[] {
  return sortedEntries(sleds);
}

export const EMPTY_POLICY: Policy = {
  format: 1,
  version: 0,
  sleds: {},
  pools: {},
  services: {},
  expunged_zone_ids: [],
};
