import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "../host.ts";
import type { ProcessGroup } from "../processes/process-group.ts";
import type { Assignment } from "./assignment.ts";
import { type ZoneEnvironment, zoneFolder } from "./environment.ts";
import { writeFiles } from "./launch.ts";

/** Time for a process to act on its reload signal, before its new files are reported as in effect. */
const RELOAD_MS = 500;

/** Writes a running zone's files, and sends the signal of each that differs from `last`, or of all without it. */
export async function reloadFiles(
  host: Host,
  group: ProcessGroup,
  environment: ZoneEnvironment,
  last: Assignment | undefined,
  { config, revision }: Assignment,
): Promise<void> {
  await writeFiles(zoneFolder(host, config.id, "files"), config.files ?? {}, environment);
  const changed = Object.entries(revision.files).filter(
    ([name]) => last?.config.files?.[name] !== config.files?.[name],
  );
  for (const signal of new Set(changed.flatMap(([, file]) => file.reload ?? []))) group.signalLeader(signal);
  await sleep(RELOAD_MS);
}
