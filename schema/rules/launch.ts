import { lookup, mapValues, same } from "../../base/records.ts";
import { launchSettingsOf, Revision } from "../service.ts";
import type { ZoneConfig } from "../sled-config.ts";

/** The part of a revision that a process is started with. Planner and agent both restart on it. */
export function launchOf(revision: Revision): Readonly<Record<string, unknown>> {
  const files = mapValues(revision.files, (file) => (file.reload ? "reloads" : file.template));
  return {
    ...launchSettingsOf(revision),
    files,
    restarts: revision.restarts,
    artifact_integrity: revision.artifact_integrity,
  };
}

export function fieldsForcingRestart(from: Revision, to: Revision): string[] {
  const [before, after] = [launchOf(from), launchOf(to)];
  return Object.keys(Revision.shape).filter((field) => !same(lookup(before, field), lookup(after, field)));
}

/** All that a zone's process is started with. When this differs, and only then, the zone restarts. */
export function processOf({ address, ports, disk_id, files = {} }: ZoneConfig, revision: Revision): object {
  const fixedFiles = Object.entries(files).filter(([name]) => !lookup(revision.files, name)?.reload);
  return { launch: launchOf(revision), address, ports, disk_id, files: Object.fromEntries(fixedFiles) };
}

/** All that a zone's health is proven against. When this differs, the zone must prove itself anew. */
export function proofTermsOf(revision: Revision): object {
  return { launch: launchOf(revision), health: revision.health, files: revision.files };
}
