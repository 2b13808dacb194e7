import { lookup } from "../../base/records.ts";
import type { Blueprint, Sled } from "../../schema/blueprint.ts";
import { addressOf } from "../../schema/fleet.ts";
import { type SledReport, sightingOf } from "../../schema/inventory.ts";
import type { PlanInput } from "../../schema/plan-input.ts";
import type { PolicySled } from "../../schema/policy.ts";
import type { Random } from "../random.ts";
import { adoptedRecord } from "./adopted-record.ts";
import type { Catalog } from "./catalog.ts";
import type { SledStart } from "./lazy-entries.ts";

interface Sources {
  readonly parent: Blueprint;
  readonly input: PlanInput;
  readonly wantedSleds: readonly (readonly [string, PolicySled])[];
  readonly catalog: Catalog;
  readonly random: Random;
}

/** A sled enters the blueprint when it first answers, and leaves once its decommissioning is on record. */
export function startingSleds({ parent, input, wantedSleds, catalog, random }: Sources): SledStart[] {
  const decommissioned = new Set(input.decommissioned_ids);
  const foreign = new Set(input.foreign_sleds);
  const offered = new Map(input.adopt.map((config) => [config.sled_name, config]));
  const sleds: SledStart[] = [];
  let unmet = Object.keys(parent.sleds).length;
  for (const [name, wanted] of wantedSleds) {
    const inParent = lookup(parent.sleds, name);
    if (inParent) unmet--;
    const sighting = sightingOf(input.inventory, name, wanted.incarnation);
    const answer = sighting?.status === "answered" ? sighting.report : undefined;
    const isUnknownConfig = foreign.has(name) && wanted.policy !== "expunged";
    const config = isUnknownConfig ? offered.get(name) : undefined;
    const isForeign = isUnknownConfig && !config;
    const mayJoin = answer !== undefined && wanted.policy !== "expunged" && !isForeign;

    let record = inParent && !decommissioned.has(inParent.id) ? inParent : undefined;
    record ??= mayJoin ? newRecord(random.id(), wanted, answer) : undefined;
    if (!record) continue;
    if (config) record = adoptedRecord(record, config, answer, { parent, input, catalog });
    sleds.push({
      name,
      wanted,
      record,
      before: inParent?.id === record.id ? inParent : undefined,
      contact: isForeign ? "foreign" : answer || config ? "answering" : "silent",
      sighting,
      report: !answer?.stored || answer.stored.sled_id === record.id ? answer : undefined,
      silentMs: sighting?.status === "silent" ? input.inventory.time_ms - sighting.since_ms : 0,
      isAdopted: config !== undefined,
    });
  }
  if (unmet > 0) throw new Error("the parent has a sled that the policy lacks");
  return sleds;
}

function newRecord(id: string, wanted: PolicySled, report: SledReport): Sled {
  return { id, generation: 0, state: "active", disks: [], zones: [], ...settingsOf(wanted, report) };
}

/** What the policy says of a sled, and where that is silent, what is `known` of it. */
export function settingsOf(
  { spec, incarnation, policy }: PolicySled,
  known: Pick<Sled, "resources" | "port_range">,
): Omit<Sled, "id" | "generation" | "state" | "disks" | "zones"> {
  return {
    incarnation,
    policy,
    agent: spec.agent,
    token_version: spec.token_version,
    address: addressOf(spec),
    labels: spec.labels,
    resources: {
      cpu: spec.resources.cpu ?? known.resources.cpu,
      memory: spec.resources.memory ?? known.resources.memory,
    },
    port_range: known.port_range,
  };
}
