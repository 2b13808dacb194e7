import type { Blueprint, Service, Sled } from "../schema/blueprint.ts";
import { lookup, same } from "../schema/records.ts";
import { must } from "../schema/result.ts";
import { configOf } from "../schema/sled-config.ts";
import type { SledEntry } from "./entries.ts";
import { produce } from "./produce.ts";
import type { Workspace } from "./workspace.ts";

type Shared = Pick<Blueprint, "services" | "revisions" | "files">;

/** Turns the workspace into a blueprint. With nothing to change, that is the parent itself. */
export function assemble(workspace: Workspace): Blueprint {
  const { parent, input } = workspace;
  const services: Record<string, Service> = {};
  for (const { name, service } of workspace.services.values()) {
    const before = lookup(parent.services, name);
    services[name] = before && same(before, service) ? before : service;
  }
  markMembers(workspace, services);
  const untouched =
    workspace.sleds.length === Object.keys(parent.sleds).length &&
    workspace.sleds.every((home) => !home.edited) &&
    same(services, parent.services) &&
    same(input.policy.pools, parent.pools);
  if (untouched) return parent;

  const shared: Shared = { services, ...contentInUse(workspace) };
  const sleds: Record<string, Sled> = {};
  for (const home of workspace.sleds) sleds[home.name] = finishSled(home, parent, shared);

  // Whole parts are compared outside the draft: reading through one costs fifty times as much.
  const parts = { ...shared, sleds, pools: input.policy.pools };
  const changed = Object.entries(parts).filter(
    ([key, part]) => !same(part, parent[key as keyof typeof parts]),
  );
  if (changed.length === 0) return parent;
  return produce(parent, (draft) => {
    Object.assign(draft, Object.fromEntries(changed));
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

/** A membership is part of each member's config, though no zone's record changes with it. */
function markMembers(workspace: Workspace, services: Record<string, Service>): void {
  const moved = new Set<string>();
  for (const [name, before] of Object.entries(workspace.parent.services)) {
    if (!same(before.membership, lookup(services, name)?.membership)) moved.add(name);
  }
  if (moved.size === 0) return;
  for (const home of workspace.sleds) home.edited ||= home.zones.some(({ zone }) => moved.has(zone.service));
}

function contentInUse(workspace: Workspace): Omit<Shared, "services"> {
  const revisions = new Set<string>();
  const files: Shared["files"] = {};
  for (const { service } of workspace.services.values()) {
    revisions.add(service.revision).add(service.fallback ?? service.revision);
  }
  // A zone at rest has its service's revision, and no files.
  const zones = [
    workspace.expunged,
    ...[...workspace.services.values()].map((service) => service.zones),
    ...workspace.sleds.map((home) => (home.contact === "foreign" ? home.zones : [])),
  ];
  for (const group of zones) {
    for (const { zone } of group) {
      revisions.add(zone.revision);
      if (!zone.files) continue;
      for (const digest of Object.values(zone.files)) {
        files[digest] = must(workspace.files.get(digest) ?? workspace.parent.files[digest], "file");
      }
    }
  }
  const known = workspace.parent.revisions;
  const isAsBefore =
    revisions.size === Object.keys(known).length && [...revisions].every((digest) => digest in known);
  return {
    revisions: isAsBefore
      ? known
      : Object.fromEntries([...revisions].map((digest) => [digest, workspace.revision(digest)])),
    files,
  };
}

/** A sled's generation rises when what its agent receives changes, and at no other time. */
function finishSled(home: SledEntry, parent: Blueprint, shared: Shared): Sled {
  const { name, before } = home;
  if (before && !home.edited) return before;
  const sled: Sled = { ...home.sled, zones: home.zones.map(({ zone }) => zone) };
  if (
    !before ||
    !same(configOf(shared, name, sled), configOf(parent, name, before)) ||
    sled.generation !== before.generation
  ) {
    sled.generation = home.nextGeneration;
  }
  return before && same(sled, before) ? before : sled;
}
