import { must } from "../base/errors.ts";
import { cached, countOf, lookup, same, sizeOf } from "../base/records.ts";
import type { Work } from "../base/work.ts";
import type { Blueprint, Service, Sled, Zone } from "../schema/blueprint.ts";
import { configOf } from "../schema/sled-config.ts";
import type { SledEntry } from "./entries.ts";
import { produce } from "./produce.ts";
import type { Workspace } from "./workspace.ts";

type Shared = Pick<Blueprint, "services" | "revisions" | "files">;

/** Turns the workspace into a blueprint. With nothing to change, that is the parent itself. */
export function* assemble(workspace: Workspace): Work<Blueprint> {
  const { parent, input } = workspace;
  const services = finishServices(workspace);
  if (services !== parent.services) markMembers(workspace, services);
  const isAsBefore = services === parent.services && same(input.policy.pools, parent.pools);
  const hasSameSleds = (): boolean =>
    workspace.sleds.length === sizeOf(parent.sleds) && workspace.sleds.every((home) => !home.edited);
  if (isAsBefore && hasSameSleds()) return parent;

  const shared: Shared = { services, ...contentInUse(workspace, services) };
  const sleds: Record<string, Sled> = {};
  for (const home of workspace.sleds) {
    if (home.edited) yield;
    sleds[home.name] = finishSled(home, parent, shared);
    home.edited = sleds[home.name] !== home.before;
  }

  // Whole parts are compared outside the draft: reading through one costs fifty times as much.
  const changed = Object.entries({ ...shared, pools: input.policy.pools }).filter(
    ([key, part]) => !same(part, parent[key as keyof Shared]),
  );
  if (changed.length === 0 && hasSameSleds()) return parent;
  return produce(parent, (draft) => {
    Object.assign(draft, Object.fromEntries(changed));
    if (!hasSameSleds()) draft.sleds = sleds;
    draft.id = workspace.random.id();
    draft.parent_id = parent.id;
    draft.generation = workspace.generation;
    draft.policy_version = input.policy.version;
    draft.time = input.time;
    draft.creator = input.creator;
    draft.comment = input.comment;
    draft.adopted = workspace.adopted;
  });
}

/** The parent's own record, or all of its records, where nothing differs. */
function finishServices({ parent, services }: Workspace): Record<string, Service> {
  const entries = [...services.values()];
  const isAsBefore =
    entries.length === sizeOf(parent.services) &&
    entries.every(({ before, service }) => same(before, service));
  if (isAsBefore) return parent.services;
  return Object.fromEntries(
    entries.map(({ name, before, service }) => [name, before && same(before, service) ? before : service]),
  );
}

/** A membership is part of each member's config, though no zone's record changes with it. */
function markMembers(workspace: Workspace, services: Record<string, Service>): void {
  const moved = new Set<string>();
  for (const [name, before] of Object.entries(workspace.parent.services)) {
    if (!same(before.membership, lookup(services, name)?.membership)) moved.add(name);
  }
  if (moved.size === 0) return;
  for (const home of workspace.sleds) home.edited ||= home.zones.some(({ zone }) => moved.has(zone.service));
}

const namedRevisions = new WeakMap<Shared["services"], ReadonlySet<string>>();

function revisionsNamedBy(services: Shared["services"]): ReadonlySet<string> {
  return new Set(
    Object.values(services).flatMap(({ revision, fallback = revision }) => [revision, fallback]),
  );
}

function contentInUse(workspace: Workspace, services: Shared["services"]): Omit<Shared, "services"> {
  const { parent } = workspace;
  const named = cached(namedRevisions, services, revisionsNamedBy);
  const older = new Set<string>();
  const files: Shared["files"] = {};
  // A zone at rest has its service's revision, and no files.
  const groups = [workspace.expunged, ...workspace.restless.map(({ zones }) => zones)];
  for (const home of workspace.sleds) if (home.contact === "foreign") groups.push(home.zones);
  for (const group of groups) {
    for (const { zone } of group) {
      if (!named.has(zone.revision)) older.add(zone.revision);
      if (!zone.files) continue;
      for (const digest of Object.values(zone.files)) {
        files[digest] = must(workspace.files.get(digest) ?? parent.files[digest], "file");
      }
    }
  }
  const isAsBefore =
    services === parent.services &&
    named.size + older.size === sizeOf(parent.revisions) &&
    [...older].every((digest) => digest in parent.revisions);
  if (isAsBefore) return { revisions: parent.revisions, files };
  const revisions = [...named, ...older].map((digest) => [digest, workspace.revision(digest)]);
  return { revisions: Object.fromEntries(revisions), files };
}

const isInService = ({ disposition }: Zone): boolean => disposition === "in_service";

/** A sled's generation rises when what its agent receives changes, and at no other time. */
function finishSled(home: SledEntry, parent: Blueprint, shared: Shared): Sled {
  const { name, before } = home;
  if (before && !home.edited) return before;
  const sled: Sled = { ...home.sled, zones: home.zones.map(({ zone }) => zone) };
  const hasSameConfig =
    sled.generation === before?.generation &&
    countOf(sled.zones, isInService) === countOf(before.zones, isInService) &&
    same(configOf(shared, name, sled), configOf(parent, name, before));
  if (!hasSameConfig) sled.generation = home.nextGeneration;
  return before && same(sled, before) ? before : sled;
}
