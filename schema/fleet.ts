import { z } from "zod";
import { AgentUrl, Host, Label, Name, PoolEntry, Size } from "./scalars.ts";
import { Cpu, ServiceSpec } from "./service.ts";

export const Labels = z.record(Label, Label);

export const SledSpec = z
  .strictObject({
    agent: AgentUrl.describe("Where the sled's agent listens."),
    address: Host.optional().describe("Where the sled's zones listen. Default: the agent's host."),
    token_version: z.int().min(1).default(1).describe("Raise it to void this sled's token."),
    labels: Labels.default({}).describe("What require_labels and spread look at."),
    resources: z
      .strictObject({
        cpu: Cpu.optional().describe("Cores. Default: what the agent reports."),
        memory: Size.optional().describe("Default: what the agent reports."),
      })
      .default({}),
    disks: z.array(Name).optional().describe("The disks to use. Default: all that the agent reports."),
  })
  .meta({ id: "SledSpec" });
export type SledSpec = z.infer<typeof SledSpec>;

export const Pools = z.record(Name, z.array(PoolEntry).min(1, "must have at least one address"));

/** The strict form of a fleet file: what the API takes. */
export const Fleet = z
  .strictObject({
    format: z.literal(1).default(1).describe("The version of this file's format."),
    sleds: z.record(Name, SledSpec).default({}).describe("The machines, by name."),
    pools: Pools.default({}).describe("Addresses to give to zones: single ones, ranges and CIDR blocks."),
    services: z.record(Name, ServiceSpec).default({}).describe("What to run, by name."),
  })
  .meta({ id: "Fleet" });
export type Fleet = z.infer<typeof Fleet>;

export function addressOf(sled: SledSpec): string {
  return sled.address ?? sled.agent.replace(/^https?:\/\/\[?|\]?(:\d+)?$/g, "");
}
