import { createReadStream } from "node:fs";
import { chmod, mkdir, open, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { messageOf } from "../../base/errors.ts";
import { ArtifactRef, splitRef } from "../../schema/artifact.ts";
import { LIMITS } from "../../schema/limits.ts";
import { unpack } from "../../system/unpack.ts";
import type { Session } from "../session.ts";
import { refuse } from "../stop.ts";
import { type Built, buildFolder } from "./build.ts";
import { MANIFEST } from "./inputs.ts";
import { withScratch } from "./scratch.ts";
import { npmSource } from "./sources/npm.ts";
import { urlSource } from "./sources/url.ts";

const SOURCES = [npmSource, urlSource];

/** Fetches something, writes a manifest for it, and builds it like any folder. */
export function pullSource(
  session: Session,
  text: string,
  { integrity, as }: { integrity?: string; as?: string },
): Promise<Built> {
  const source = SOURCES.find(({ prefix }) => prefix.test(text));
  const malformed = (): never =>
    refuse(
      `"${text}" is not a whole source. Write it like ${(source ? [source] : SOURCES).map(({ example }) => example).join(", or like ")}`,
    );
  const expected = integrity?.replace(
    /^(sha\d+)[:-]((?:[0-9a-f]{32}){2,4})$/i,
    (_, algorithm, hex) => `${algorithm}-${Buffer.from(hex, "hex").toString("base64")}`,
  );
  if (expected !== undefined && !/^sha(256|384|512)-[A-Za-z0-9+/]+=*$/.test(expected))
    refuse("--integrity must be sha256-, sha384- or sha512-, and then the digest in base64 or hexadecimal.");

  return withScratch(async (scratch) => {
    const fetched = await (source?.fetch(text, {
      terminal: session.terminal,
      scratch,
      integrity: expected,
    }) ?? malformed());
    const ref = as ?? `${fetched.name}@${fetched.version}`;
    if (!ArtifactRef.safeParse(ref).success)
      refuse(`"${ref}" cannot name an artifact. Give it one with --as NAME@VERSION.`);
    const dir = join(scratch, "content");
    if (await isTarball(fetched.file)) {
      await unpack(createReadStream(fetched.file), dir, LIMITS.unpackedBytes, fetched.wrappers).catch(
        (error) => refuse(`Cannot unpack ${fetched.fileName}: ${messageOf(error)}.`),
      );
    } else {
      await mkdir(dir);
      await chmod(fetched.file, 0o755);
      await rename(fetched.file, join(dir, fetched.fileName));
    }
    // Removed first: the archive's own may be a link.
    await rm(join(dir, MANIFEST), { recursive: true, force: true });
    await writeFile(join(dir, MANIFEST), `${JSON.stringify(splitRef(ref))}\n`);
    return buildFolder(session, dir, { cache: false });
  });
}

async function isTarball(path: string): Promise<boolean> {
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(262), 0, 262, 0).finally(() => file.close());
  return buffer.readUInt16BE(0) === 0x1f8b || buffer.toString("latin1", 257) === "ustar";
}
