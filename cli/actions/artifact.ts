import { join } from "node:path";
import type { Built } from "../../artifacts/build.ts";
import type { ArtifactContext } from "../../artifacts/context.ts";
import { plural, timeText } from "../../base/text.ts";
import { describeSize } from "../../base/units.ts";
import type { Artifact } from "../../schema/artifact.ts";
import { artifactStore } from "../artifact-store.ts";
import type { Action } from "../command.ts";
import { writeUserFile } from "../files.ts";
import { table } from "../format.ts";
import { progressOn } from "../progress.ts";
import type { Session } from "../session.ts";
import { orStop, refuse } from "../stop.ts";

function contextOf(session: Session, verbose?: boolean): ArtifactContext {
  return { store: artifactStore(session), progress: progressOn(session.terminal, verbose) };
}

function printBuilt({ terminal }: Session, built: Built): undefined {
  const ref = `${built.name}@${built.version}`;
  terminal.result(
    built,
    () =>
      `${ref} ${built.cached ? "is unchanged" : "is stored"}: ${describeSize(built.size)}, ${built.integrity}`,
  );
  terminal.next(`put \`artifact: ${ref}\` in a service, then \`planner apply\``);
}

export const build: Action = async (session, [dir = ""], options: { cache: boolean; verbose?: boolean }) => {
  const { buildFolder } = await import("../../artifacts/build.ts");
  const cacheDir = options.cache ? join(session.stateDir, "builds") : undefined;
  return printBuilt(session, orStop(await buildFolder(contextOf(session, options.verbose), dir, cacheDir)()));
};

export const pull: Action = async (session, [source = ""], options: { integrity?: string; as?: string }) => {
  const { pullSource } = await import("../../artifacts/pull.ts");
  return printBuilt(session, orStop(await pullSource(contextOf(session), source, options)()));
};

function artifactTable(artifacts: readonly Artifact[]) {
  const rows = artifacts.map(({ name, version, size, time, creator, integrity }) => [
    `${name}@${version}`,
    describeSize(size),
    timeText(time),
    creator,
    integrity,
  ]);
  return table(["ARTIFACT", "SIZE", "STORED", "BY", "INTEGRITY"], rows, "No artifacts.");
}

export const list: Action = async (session) => {
  const artifacts = await session.list("GET /v1/artifacts");
  session.terminal.result(artifacts, () => artifactTable(artifacts));
  return 0;
};

function find(session: Session, ref: string): Promise<Artifact> {
  const [, name, version] = /^([^@]+)@([^@]+)$/.exec(ref) ?? [];
  if (!name || !version) refuse(`Name the artifact as NAME@VERSION, such as web@1.4.0, not "${ref}".`);
  return session.call("GET /v1/artifacts/{name}/{version}", { params: { name, version } });
}

export const show: Action = async (session, [ref = ""]) => {
  const artifact = await find(session, ref);
  session.terminal.result(artifact, () => artifactTable([artifact]));
  return 0;
};

export const download: Action = async (session, [ref = "", file = `${ref.replace("@", "-")}.tar`]) => {
  const artifact = await find(session, ref);
  const { downloadArtifact } = await import("../../artifacts/download.ts");
  await writeUserFile(file, 0o666, async (draft) =>
    orStop(await downloadArtifact(contextOf(session), artifact, draft)()),
  );
  session.terminal.result({ ...artifact, file }, () => `Wrote ${file}.`);
  return 0;
};

export const prune: Action = async (session) => {
  await session.terminal.confirm(
    "Remove every artifact that neither the policy nor a kept blueprint refers to?",
  );
  const answer = await session.call("POST /v1/artifact-prunes");
  session.terminal.result(answer, () => [
    ...(answer.pruned.length > 0 ? artifactTable(answer.pruned) : []),
    `Removed ${plural(answer.pruned.length, "artifact")}.`,
  ]);
  return 0;
};

export const run: Action = async (session, [ref = "", ...args], options: { module?: string }) => {
  const { runModule } = await import("../../artifacts/run.ts");
  const ending = orStop(
    await runModule(contextOf(session), await find(session, ref), options.module, args)(),
  );
  return ending === 0
    ? 0
    : refuse(`The module ended with ${typeof ending === "number" ? "status " : ""}${ending}.`);
};
