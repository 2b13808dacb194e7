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
  const shared = { services, ...contentInUse(view, services, records) };
  const regrouped = servicesWithNewMembership(parent, services);
  const changed: [string, Sled][] = [];
  for (const sled of view.sleds) {
    const record = records[sled.position] as Sled;
    // A membership is part of each member's config, though no zone's record changes with it.
    const hasNewMembership = regrouped.size > 0 && record.zones.some(({ service }) => regrouped.has(service));
    if (record === sled.before && !hasNewMembership) continue;
    yield;
    const finished = withGeneration(sled, record, parent, shared);
    if (!same(finished, sled.before)) changed.push([sled.name, finished]);
  }
  if (isAsBefore && changed.length === 0) return parent;

  const sleds = Object.fromEntries([...view.sleds.map(({ name, before }) => [name, before]), ...changed]);
  const parts = { ...shared, sleds, pools: input.policy.pools };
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
  return { ...parent, ...Object.fromEntries(changedParts), ...header };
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

function contentInUse(
  { catalog }: View,
  services: Shared["services"],
  sleds: readonly Sled[],
): Omit<Shared, "services"> {
  const revisions = new Set(
    Object.values(services).flatMap(({ revision, fallback = revision }) => [revision, fallback]),
  );
  const files: Shared["files"] = {};
  for (const { zones } of sleds) {
    for (const zone of zones) {
      revisions.add(zone.revision);
      if (zone.files) for (const digest of Object.values(zone.files)) files[digest] ??= catalog.file(digest);
    }
  }
  return {
    revisions: Object.fromEntries([...revisions].map((digest) => [digest, catalog.revision(digest).spec])),
    files,
  };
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
