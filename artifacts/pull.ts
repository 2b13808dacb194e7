import { createReadStream } from "node:fs";
import { chmod, mkdir, open, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { TaskEither } from "fp-ts/lib/TaskEither.js";
import { messageOf } from "../base/errors.ts";
import { ArtifactRef, splitRef } from "../schema/artifact.ts";
import type { Failure } from "../schema/failure.ts";
import { LIMITS } from "../schema/limits.ts";
import { unpack } from "../system/unpack.ts";
import { type Built, buildFolder } from "./build.ts";
import type { ArtifactContext } from "./context.ts";
import { MANIFEST } from "./inputs.ts";
import { catchRefusal, orRefuse, refuse } from "./refusal.ts";
import { withScratch } from "./scratch.ts";
import type { Fetched, Fetching } from "./source.ts";
import { npmSource } from "./sources/npm.ts";
import { urlSource } from "./sources/url.ts";

const SOURCES = [npmSource, urlSource];

/** Fetches something, writes a manifest for it, and builds it like any folder. */
export function pullSource(
  context: ArtifactContext,
  text: string,
  options: { integrity?: string; as?: string },
): TaskEither<Failure, Built> {
  return catchRefusal(async () => {
    const integrity = options.integrity === undefined ? undefined : readIntegrity(options.integrity);
    return withScratch(async (scratch) => {
      const fetched = await fetchSource(text, { progress: context.progress, scratch, integrity });
      const dir = join(scratch, "content");
      await layOut(fetched, options.as ?? `${fetched.name}@${fetched.version}`, dir);
      return orRefuse(await buildFolder(context, dir)());
    });
  });
}

/** Takes the digest in hexadecimal too, as checksum files have it, and gives it in base64. */
function readIntegrity(text: string): string {
  const integrity = text.replace(
    /^(sha\d+)[:-]((?:[0-9a-f]{32}){2,4})$/i,
    (_, algorithm, hex) => `${algorithm}-${Buffer.from(hex, "hex").toString("base64")}`,
  );
  if (!/^sha(256|384|512)-[A-Za-z0-9+/]+=*$/.test(integrity))
    refuse("--integrity must be sha256-, sha384- or sha512-, and then the digest in base64 or hexadecimal.");
  return integrity;
}

function fetchSource(text: string, fetching: Fetching): Promise<Fetched> {
  const source = SOURCES.find(({ prefix }) => prefix.test(text));
  const examples = (source ? [source] : SOURCES).map(({ example }) => example);
  return (
    source?.fetch(text, fetching) ??
    refuse(`"${text}" is not a whole source. Write it like ${examples.join(", or like ")}`)
  );
}

/** Makes `dir` a folder that can be built: the archive's content, or the one program, and a manifest. */
async function layOut({ file, fileName, wrappers }: Fetched, ref: string, dir: string): Promise<void> {
  if (!ArtifactRef.safeParse(ref).success)
    refuse(`"${ref}" cannot name an artifact. Give it one with --as NAME@VERSION.`);
  if (await isTarball(file)) {
    await unpack(createReadStream(file), dir, LIMITS.unpackedBytes, wrappers).catch((error) =>
      refuse(`Cannot unpack ${fileName}: ${messageOf(error)}.`),
    );
  } else {
    await mkdir(dir);
    await chmod(file, 0o755);
    await rename(file, join(dir, fileName));
  }
  // The archive may have its own manifest. If that is a link, writing to it would change another file.
  await rm(join(dir, MANIFEST), { recursive: true, force: true });
  await writeFile(join(dir, MANIFEST), `${JSON.stringify(splitRef(ref))}\n`);
}

async function isTarball(path: string): Promise<boolean> {
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(262), 0, 262, 0).finally(() => file.close());
  return buffer.readUInt16BE(0) === 0x1f8b || buffer.toString("latin1", 257) === "ustar";
}
