import { createReadStream, existsSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { TaskEither } from "fp-ts/lib/TaskEither.js";
import type { Manifest } from "../schema/artifact.ts";
import type { Failure } from "../schema/failure.ts";
import { LIMITS } from "../schema/limits.ts";
import { describeFileError } from "../system/file-error.ts";
import { BuildCache } from "./build-cache.ts";
import type { ArtifactContent, ArtifactContext, ArtifactName } from "./context.ts";
import { collectInputs, MANIFEST } from "./inputs.ts";
import { catchRefusal, orRefuse, refuse } from "./refusal.ts";

export interface Built extends ArtifactName, ArtifactContent {
  readonly cached: boolean;
}

/** Packs a folder and stores it. With `cacheDir`, a folder that is unchanged and stored is not packed again. */
export function buildFolder(
  { store, progress }: ArtifactContext,
  dir: string,
  cacheDir?: string,
): TaskEither<Failure, Built> {
  return catchRefusal(async () => {
    const startedMs = Date.now();
    const bytes = await readManifest(dir);
    const cache = cacheDir === undefined ? undefined : new BuildCache(cacheDir, dir, bytes);
    const manifest = cache?.manifest ?? (await parseManifest(bytes, dir));
    const name = { name: manifest.name, version: manifest.version };
    const inputs = collectInputs(dir, manifest);
    progress.phase(`collected ${inputs.length} inputs`);

    const known = cache?.lookUp(inputs) ?? { miss: "the cache is not used" };
    progress.phase("miss" in known ? `cache miss: ${known.miss}` : "nothing has changed");
    const stored = orRefuse(await store.find(name));
    progress.phase(`asked the store, which ${stored ? "has" : "lacks"} this version`);
    if (stored && "integrity" in known && stored.integrity === known.integrity)
      return { ...name, integrity: stored.integrity, size: stored.size, cached: true };

    // Loaded only now, so that a cache hit does not pay for them.
    const [{ pack }, { withScratch }] = await Promise.all([import("./pack.ts"), import("./scratch.ts")]);
    return withScratch(async (scratch) => {
      const tarball = join(scratch, "artifact.tar");
      const packed = pack(dir, inputs, tarball);
      const { integrity, size } = packed;
      progress.phase("packed");
      if (stored?.integrity !== integrity) {
        const content = progress.transfer("Storing", size, createReadStream(tarball));
        orRefuse(await store.upload(name, { integrity, size }, content));
        progress.phase("stored");
      }
      cache?.save(manifest, inputs, packed, startedMs);
      return { ...name, integrity, size, cached: false };
    });
  });
}

/** Reads one byte past the limit at most: enough for the parser to refuse a huge file. */
function readManifest(dir: string): Promise<Buffer> {
  const file = join(dir, MANIFEST);
  if (existsSync(dir) && !existsSync(file))
    refuse(`There is no ${file}. Write one such as: { name: web, version: 1.0.0, include: [server.mjs] }`);
  return buffer(createReadStream(file, { end: LIMITS.fleetFileBytes })).catch((error) =>
    refuse(describeFileError("read", file, error)),
  );
}

async function parseManifest(bytes: Buffer, dir: string): Promise<Manifest> {
  const [{ readDocument }, schemas] = await Promise.all([
    import("../schema/fleet-file/read-document.ts"),
    import("../schema/artifact.ts"),
  ]);
  return orRefuse(
    readDocument(bytes, join(dir, MANIFEST), { schema: schemas.Manifest, code: "invalid_artifact" }),
  );
}
