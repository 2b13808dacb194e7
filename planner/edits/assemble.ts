import { countOf, lookup, same } from "../../base/records.ts";
import type { Work } from "../../base/work.ts";
import type { Blueprint, Sled, Zone } from "../../schema/blueprint.ts";
import { configOf } from "../../schema/sled-config.ts";
import type { Random } from "../random.ts";
import type { SledEntry } from "../view/entries.ts";
import type { View } from "../view/view.ts";
import { produce } from "./produce.ts";

type Shared = Pick<Blueprint, "services" | "revisions" | "files">;

/** Makes a blueprint of the view's records. With nothing changed, that is the parent itself. */
export function* assemble(view: View, random: Random): Work<Blueprint> {
  const { parent, input } = view;
  const services = servicesOf(view);
  const hasSameNames = view.sleds.length === Object.keys(parent.sleds).length;
  const isAsBefore = hasSameNames && services === parent.services && same(input.policy.pools, parent.pools);
  if (isAsBefore && view.sleds.every((sled) => sled.record === sled.before && !sled.hasEditedZones))
    return parent;

  const records = view.sleds.map(recordOf);
  const shared = { services, revisions: revisionsInUse(view), files: filesInUse(view, records) };
  const regrouped = servicesWithNewMembership(parent, services);
  const sleds: Blueprint["sleds"] = {};
  let hasSameSleds = hasSameNames;
  for (const sled of view.sleds) {
    const record = records[sled.position] as Sled;
    // A membership is part of each member's config, though no zone's record changes with it.
    const hasNewMembership = regrouped.size > 0 && record.zones.some(({ service }) => regrouped.has(service));
    if (sled.before) sleds[sled.name] = sled.before;
    if (record === sled.before && !hasNewMembership) continue;
    yield;
    const finished = withGeneration(sled, record, parent, shared);
    if (same(finished, sled.before)) continue;
    sleds[sled.name] = finished;
    hasSameSleds = false;
  }
  if (isAsBefore && hasSameSleds) return parent;

  const parts = { ...shared, pools: input.policy.pools };
  const header = {
    id: random.id(),
    parent_id: parent.id,
    generation: parent.generation + 1,
    policy_version: input.policy.version,
    time: input.time,
    creator: input.creator,
    comment: input.comment,
    adopted: [...view.adopted],
  };
  const changedParts = Object.entries(parts).filter(
    ([key, part]) => !same(part, parent[key as keyof Shared]),
  );
  return {
    ...parent,
    ...Object.fromEntries(changedParts),
    ...header,
    sleds: hasSameSleds ? parent.sleds : sleds,
  };
}

function recordOf(sled: SledEntry): Sled {
  return sled.hasEditedZones
    ? { ...sled.record, zones: sled.zones.map(({ record }) => record) }
    : sled.record;
}

/** The parent's own, if no record differs. */
function servicesOf({ parent, services }: View): Blueprint["services"] {
  const entries = [...services.values()];
  const isAsBefore =
    entries.length === Object.keys(parent.services).length &&
    entries.every(({ before, record }) => same(before, record));
  return isAsBefore ? parent.services : Object.fromEntries(entries.map(({ name, record }) => [name, record]));
}

function servicesWithNewMembership(parent: Blueprint, services: Shared["services"]): Set<string> {
  const names = services === parent.services ? [] : Object.keys({ ...parent.services, ...services });
  return new Set(
    names.filter(
      (name) => !same(lookup(parent.services, name)?.membership, lookup(services, name)?.membership),
    ),
  );
}

function revisionsInUse({ catalog, services, removedServices, expunged }: View): Shared["revisions"] {
  const digests = new Set(expunged.map(({ revision }) => revision.digest));
  for (const { record } of services.values())
    digests.add(record.revision).add(record.fallback ?? record.revision);
  for (const group of [...services.values(), ...removedServices.values()]) {
    if (group.editCount === 0) for (const digest of group.revisionDigests) digests.add(digest);
    else
      for (const { revision, stage } of group.zones) if (stage.kind !== "gone") digests.add(revision.digest);
  }
  const revisions: Shared["revisions"] = {};
  for (const digest of digests) revisions[digest] = catalog.revision(digest).spec;
  return revisions;
}

function filesInUse({ parent, catalog, sleds, adopted }: View, records: readonly Sled[]): Shared["files"] {
  const hasNewFiles = (sled: SledEntry): boolean =>
    sled.hasEditedZones && sled.zones.some(({ record, before }) => record.files !== before?.files);
  if (adopted.length === 0 && !sleds.some(hasNewFiles)) return parent.files;
  const files: Shared["files"] = {};
  for (const { zones } of records)
    for (const zone of zones)
      for (const digest of zone.files ? Object.values(zone.files) : [])
        files[digest] ??= catalog.file(digest);
  return files;
}

/** A sled's generation rises when what its agent receives changes, and at no other time. */
function withGeneration(
  { name, before, nextGeneration }: SledEntry,
  record: Sled,
  parent: Blueprint,
  shared: Shared,
): Sled {
  const isInService = ({ disposition }: Zone): boolean => disposition === "in_service";
  const hasSameConfig =
    record.generation === before?.generation &&
    countOf(record.zones, isInService) === countOf(before.zones, isInService) &&
    same(configOf(shared, name, record), configOf(parent, name, before));
  if (hasSameConfig) return record;
  return produce(record, (sled) => {
    sled.generation = nextGeneration;
  });
}
