import { createReadStream, existsSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import type { Manifest } from "../../schema/artifact.ts";
import { readUserFile } from "../files.ts";
import type { Session } from "../session.ts";
import { orStop, refuse } from "../stop.ts";
import { BuildCache } from "./build-cache.ts";
import { collectInputs, MANIFEST } from "./inputs.ts";

export interface Built {
  readonly name: string;
  readonly version: string;
  readonly integrity: string;
  readonly size: number;
  readonly cached: boolean;
}

/** Packs a folder and stores it, unless it is known to be stored already. */
export async function buildFolder(
  session: Session,
  dir: string,
  { cache: usesCache, verbose }: { cache: boolean; verbose?: boolean },
): Promise<Built> {
  const startedMs = Date.now();
  let lapMs = performance.now();
  const lap = (phase: string): void => {
    if (verbose)
      session.terminal.note(`${String(Math.round(performance.now() - lapMs)).padStart(6)} ms  ${phase}`);
    lapMs = performance.now();
  };
  const file = join(dir, MANIFEST);
  if (existsSync(dir) && !existsSync(file))
    refuse(`There is no ${file}. Write one such as: { name: web, version: 1.0.0, include: [server.mjs] }`);
  const bytes = await readUserFile(file);
  const cache = usesCache ? new BuildCache(session.stateDir, dir, bytes) : undefined;
  const manifest = cache?.manifest ?? (await readManifest(bytes, file));
  const params = { name: manifest.name, version: manifest.version };
  const inputs = collectInputs(dir, manifest);
  lap(`collected ${inputs.length} inputs`);

  const known = cache?.lookUp(inputs) ?? { miss: "the cache is not used" };
  lap("miss" in known ? `cache miss: ${known.miss}` : "nothing has changed");
  const answer = await (await session.link()).call("GET /v1/artifacts/{name}/{version}", { params });
  const stored = answer._tag === "Left" && answer.left.code === "not_found" ? undefined : orStop(answer);
  lap(`asked the store, which ${stored ? "has" : "lacks"} this version`);
  if (stored && "integrity" in known && stored.integrity === known.integrity)
    return { ...params, integrity: stored.integrity, size: stored.size, cached: true };

  const [{ pack }, { withScratch }, { withProgress }] = await Promise.all([
    import("./pack.ts"),
    import("./scratch.ts"),
    import("./transfer.ts"),
  ]);
  return withScratch(async (scratch) => {
    const tarball = join(scratch, "artifact.tar");
    const packed = pack(dir, inputs, tarball);
    const { integrity, size } = packed;
    lap("packed");
    if (stored?.integrity !== integrity) {
      const stream = Readable.from(
        withProgress(session.terminal, "Storing", size, createReadStream(tarball)),
        { objectMode: false },
      );
      const headers = { "content-type": "application/octet-stream" };
      await session.call("PUT /v1/artifacts/{name}/{version}/content", {
        params,
        query: { integrity, size },
        headers,
        stream,
      });
      lap("stored");
    }
    cache?.save(manifest, inputs, packed, startedMs);
    return { ...params, integrity, size, cached: false };
  });
}

async function readManifest(bytes: Buffer, file: string): Promise<Manifest> {
  const [{ readDocument }, schemas] = await Promise.all([
    import("../../schema/fleet-file/read-document.ts"),
    import("../../schema/artifact.ts"),
  ]);
  return orStop(readDocument(bytes, file, { schema: schemas.Manifest, code: "invalid_artifact" }));
}
