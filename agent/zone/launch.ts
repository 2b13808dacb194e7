import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync } from "node:fs";
import { chown, mkdir, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { wasiCommand } from "../../system/wasi-command.ts";
import type { Host } from "../host.ts";
import { namesIn } from "../lenient-reads.ts";
import { describeSpawnError } from "../processes/run-command.ts";
import { LAUNCH_VARIABLE } from "../processes/survivors.ts";
import type { Assignment } from "./assignment.ts";
import { expand, type ZoneEnvironment, zoneFolder } from "./environment.ts";
import { seedFiles } from "./seed.ts";
import { handOver } from "./system-tools.ts";
import { ZoneError } from "./zone-error.ts";

/** Makes the folders and files that a zone starts with. */
export async function prepareZone(
  host: Host,
  { config, revision }: Assignment,
  environment: ZoneEnvironment,
): Promise<void> {
  await prepareFolders(host, config.id, environment);
  if (config.files) await writeFiles(zoneFolder(host, config.id, "files"), config.files, environment);
  const seed = seedFiles(config, revision);
  if (seed) await writeFiles(zoneFolder(host, config.id, "seed"), seed, environment);
}

/** Makes the folders that a zone writes to, private to its user. */
async function prepareFolders(
  host: Host,
  zoneId: string,
  { uid, gid, variables, cwd }: ZoneEnvironment,
): Promise<void> {
  for (const folder of [zoneFolder(host, zoneId, "work"), variables.PLANNER_DATA_DIR]) {
    if (!folder) continue;
    await mkdir(dirname(folder), { recursive: true, mode: 0o711 });
    await mkdir(folder, { recursive: true, mode: 0o700 });
    if (uid !== undefined && gid !== undefined && (await stat(folder)).uid !== uid)
      await handOver(folder, { uid, gid });
  }
  if (!existsSync(cwd)) throw new ZoneError(`its working_dir ${cwd} does not exist`);
}

/** Each file is replaced in one step, so a reader sees the old content or the new. */
export async function writeFiles(
  folder: string,
  files: Readonly<Record<string, string | Uint8Array>>,
  { gid }: ZoneEnvironment,
): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o750 });
  const share = async (path: string): Promise<void> => (gid === undefined ? undefined : chown(path, 0, gid));
  await share(folder);
  for (const [name, content] of Object.entries(files)) {
    const draft = join(folder, `.${name}.new`);
    await writeFile(draft, content, { mode: 0o640 });
    await share(draft);
    await rename(draft, join(folder, name));
  }
  for (const name of await namesIn(folder))
    if (!Object.hasOwn(files, name)) await rm(join(folder, name), { recursive: true, force: true });
}

/** Starts the zone as the leader of a session of its own, so that nothing which ends the agent reaches it. */
export async function spawnZone(
  host: Host,
  { config, revision, launch }: Assignment,
  environment: ZoneEnvironment,
): Promise<ChildProcess> {
  const { variables, env, ...rest } = environment;
  const words = (revision.wasm ?? revision.command ?? []).map((word) => expand(word, variables));
  const [program = "", ...args] = revision.wasm ? wasiCommand(words) : words;
  const output = host.logs.open(config.id);
  try {
    const marked = { ...env, [LAUNCH_VARIABLE]: `${config.id}/${launch}` };
    const child = spawn(program, args, {
      ...rest,
      env: marked,
      detached: true,
      stdio: ["ignore", output, output],
    });
    if (child.pid === undefined) await once(child, "spawn");
    child.unref();
    return child;
  } catch (error) {
    throw new ZoneError(describeSpawnError(program, error));
  } finally {
    closeSync(output);
  }
}
