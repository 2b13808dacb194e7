import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import type { TaskEither } from "fp-ts/lib/TaskEither.js";
import { messageOf } from "../base/errors.ts";
import { listSome } from "../base/text.ts";
import type { Artifact } from "../schema/artifact.ts";
import type { Failure } from "../schema/failure.ts";
import { LIMITS } from "../schema/limits.ts";
import { unpack } from "../system/unpack.ts";
import { wasiCommand } from "../system/wasi-command.ts";
import type { ArtifactContext } from "./context.ts";
import { downloadArtifact } from "./download.ts";
import { catchRefusal, orRefuse, refuse } from "./refusal.ts";
import { withScratch } from "./scratch.ts";

/** Runs one of an artifact's WASI modules on this process's standard streams. Gives its exit status, or its signal. */
export function runModule(
  context: ArtifactContext,
  artifact: Artifact,
  chosen: string | undefined,
  args: readonly string[],
): TaskEither<Failure, number | string> {
  const runIn = async (scratch: string): Promise<number | string> => {
    const [tarball, dir] = [join(scratch, "artifact.tar"), join(scratch, "content")];
    orRefuse(await downloadArtifact(context, artifact, tarball)());
    await unpack(createReadStream(tarball), dir, LIMITS.unpackedBytes).catch((error) =>
      refuse(`Cannot unpack it: ${messageOf(error)}.`),
    );
    const modules = (await readdir(dir, { recursive: true })).filter((path) =>
      chosen ? path === chosen : path.endsWith(".wasm"),
    );
    if (modules.length === 0) refuse(`The artifact has no ${chosen ?? ".wasm file"}.`);
    if (modules.length > 1)
      refuse(`The artifact has several modules: ${listSome(modules)}. Name one with --module.`);
    const [program = "", ...rest] = wasiCommand([...modules, ...args]);
    const [status, signal] = await once(
      spawn(program, rest, { cwd: dir, env: { PLANNER_ARTIFACT_DIR: dir }, stdio: "inherit" }),
      "exit",
    );
    return status ?? signal;
  };
  return catchRefusal(() => withScratch(runIn));
}
