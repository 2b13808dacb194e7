import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { codeOf } from "../../base/errors.ts";
import { lookup, mapValues } from "../../base/records.ts";
import { endpointOf } from "../../base/text.ts";
import { everyoneIn } from "../../schema/membership.ts";
import { userDataOf } from "../../schema/rules/user-data.ts";
import { portVariable, VARIABLE_REFERENCE } from "../../schema/rules/zone-variables.ts";
import type { ZoneConfig } from "../../schema/sled-config.ts";
import type { Host } from "../host.ts";
import type { CommandEnvironment } from "../processes/run-command.ts";
import type { Assignment } from "./assignment.ts";
import { findUser, PATH } from "./system-tools.ts";
import { ZoneError } from "./zone-error.ts";

export interface ZoneEnvironment extends CommandEnvironment {
  /** The PLANNER_ variables alone: the only ones that a command may refer to. */
  readonly variables: Readonly<Record<string, string>>;
}

export function zoneFolder(host: Host, zoneId: string, part: "" | "work" | "files" | "seed" = ""): string {
  return join(host.dir, "zones", zoneId, part);
}

export function expand(text: string, variables: Readonly<Record<string, string>>): string {
  return text.replace(VARIABLE_REFERENCE, (whole, name: string) => lookup(variables, name) ?? whole);
}

/** The environment, folder and user of a zone's processes. Nothing comes from the agent's own environment. */
export async function environmentOf(host: Host, { config, revision }: Assignment): Promise<ZoneEnvironment> {
  const variables: Record<string, string> = {
    PLANNER_ZONE_ID: config.id,
    PLANNER_SERVICE: config.service,
    PLANNER_SLED: host.name,
    PLANNER_ADDRESS: config.address,
    ...Object.fromEntries(
      Object.entries(config.ports).map(([name, port]) => [portVariable(name), String(port)]),
    ),
    ...quorumVariables(config),
  };
  if (config.files) variables.PLANNER_FILES_DIR = zoneFolder(host, config.id, "files");
  if (userDataOf(revision)) variables.PLANNER_SEED_DIR = zoneFolder(host, config.id, "seed");
  if (revision.artifact_integrity)
    variables.PLANNER_ARTIFACT_DIR = host.artifacts.folderOf(revision.artifact_integrity);
  if (config.disk_id) {
    const dataDir = await host.disks.dataDir(config.disk_id, config.id);
    if (!dataDir) throw new ZoneError("its disk is missing, unmounted or swapped");
    variables.PLANNER_DATA_DIR = dataDir;
  }
  const home = zoneFolder(host, config.id, "work");
  const env = {
    PATH,
    HOME: home,
    LANG: "C.UTF-8",
    ...mapValues(revision.env, (value) => expand(value, variables)),
  };
  for (const [name, file] of Object.entries(revision.secret_env))
    Object.assign(env, { [name]: await readSecret(host, file) });
  const owner = revision.user === undefined ? undefined : await findUser(revision.user);
  return {
    env: { ...env, ...variables },
    variables,
    cwd: revision.working_dir ?? variables.PLANNER_ARTIFACT_DIR ?? home,
    ...owner,
  };
}

/** Whether the sled has the secrets, the disk and the user that the zone needs. */
export function hasEnvironment(host: Host, assignment: Assignment): Promise<boolean> {
  return environmentOf(host, assignment).then(
    () => true,
    () => false,
  );
}

export function quorumVariables({ id, membership }: ZoneConfig): Record<string, string> {
  const member = membership && everyoneIn(membership).find(({ zone_id }) => zone_id === id);
  if (!member) return {};
  return {
    PLANNER_CLUSTER_ID: membership.cluster_id,
    PLANNER_CLUSTER_STATE: member.stage === "founder" ? "new" : "existing",
    PLANNER_MEMBER: String(member.id),
    PLANNER_MEMBERS: membership.members
      .map((other) => `${other.id}=${endpointOf(other.address, other.port)}`)
      .join(","),
  };
}

async function readSecret({ secretsDir }: Host, file: string): Promise<string> {
  const path = join(secretsDir, file);
  const text = await readFile(path, "utf8").catch((error) => {
    throw new ZoneError(
      `cannot read the secret ${path}: ${codeOf(error) === "ENOENT" ? "no such file" : codeOf(error)}`,
    );
  });
  // Checked here because the error that Node would throw at the start quotes the whole secret.
  if (text.includes("\0"))
    throw new ZoneError(`the secret ${path} has a NUL character, which no variable can hold`);
  return text.replace(/\r?\n$/, "");
}
