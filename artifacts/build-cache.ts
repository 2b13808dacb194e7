import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Manifest } from "../schema/artifact.ts";
import type { Input } from "./inputs.ts";
import { readPieces } from "./read-pieces.ts";

/** A file changed this close to a build may have changed again within the same tick of its clock. */
const CLOCK_GRAIN_MS = 2000;

interface Build {
  readonly format: 1;
  readonly manifest: { readonly bytes: string; readonly value: Manifest };
  readonly integrity: string;
  readonly startedMs: number;
  readonly inputs: readonly (Input & { readonly digest?: string })[];
}

/** Remembers what a folder's last build was made from. Anything wrong with it is a miss, never an error. */
export class BuildCache {
  readonly #path: string;
  readonly #last: Build | { readonly miss: string };

  constructor(
    cacheDir: string,
    private readonly dir: string,
    private readonly manifestBytes: Buffer,
  ) {
    const name = createHash("sha256").update(realpathSync(dir)).digest("hex");
    this.#path = join(cacheDir, `${name}.json`);
    this.#last = readBuild(this.#path);
  }

  /** The manifest as last parsed, if its bytes are unchanged. Loading the parser would slow a cache hit. */
  get manifest(): Manifest | undefined {
    if ("miss" in this.#last) return undefined;
    const { bytes, value } = this.#last.manifest;
    return bytes === this.manifestBytes.toString("base64") ? value : undefined;
  }

  /** The integrity that these inputs gave last time, or why that cannot be told. */
  lookUp(inputs: readonly Input[]): { integrity: string } | { miss: string } {
    if ("miss" in this.#last) return this.#last;
    const miss = this.#difference(this.#last, inputs);
    return miss ? { miss } : { integrity: this.#last.integrity };
  }

  save(
    manifest: Manifest,
    inputs: readonly Input[],
    { integrity, digests }: { integrity: string; digests: ReadonlyMap<string, string> },
    startedMs: number,
  ): void {
    const build: Build = {
      format: 1,
      manifest: { bytes: this.manifestBytes.toString("base64"), value: manifest },
      integrity,
      startedMs,
      inputs: inputs.map((input) => ({ ...input, digest: digests.get(input.path) })),
    };
    try {
      mkdirSync(dirname(this.#path), { recursive: true, mode: 0o700 });
      writeFileSync(`${this.#path}.${process.pid}`, JSON.stringify(build));
      renameSync(`${this.#path}.${process.pid}`, this.#path);
    } catch {
      // The next build is then a miss.
    }
  }

  /** Cheapest first: the names, then the sizes, and the content only of files that have been touched. */
  #difference(last: Build, inputs: readonly Input[]): string | undefined {
    const known = new Map(last.inputs.map((input) => [input.path, input]));
    for (const { path, kind, size, target } of inputs) {
      const was = known.get(path);
      if (!was) return `${path} is new`;
      if (was.size !== size) return `${path} has another size`;
      if (was.kind !== kind || was.target !== target) return `${path} has another kind, mode or target`;
    }
    if (known.size !== inputs.length)
      return `${last.inputs.find(({ path }, at) => inputs[at]?.path !== path)?.path} is gone`;
    for (const { path, stamp, changedMs } of inputs) {
      const { digest, stamp: was } = known.get(path) ?? {};
      if (digest === undefined || (stamp === was && changedMs < last.startedMs - CLOCK_GRAIN_MS)) continue;
      const hash = createHash("sha256");
      readPieces(`${this.dir}/${path}`, (piece) => hash.update(piece));
      if (hash.digest("base64") !== digest) return `${path} has other content`;
    }
    return undefined;
  }
}

function readBuild(path: string): Build | { miss: string } {
  try {
    const build: Build = JSON.parse(readFileSync(path, "utf8"));
    const isWhole =
      build.format === 1 &&
      build.integrity.startsWith("sha256-") &&
      typeof build.manifest.value.name === "string" &&
      build.inputs.every((input) => typeof input.path === "string");
    return isWhole ? build : { miss: "the cache has another format" };
  } catch (error) {
    const isNew = (error as NodeJS.ErrnoException).code === "ENOENT";
    return { miss: isNew ? "this folder has not been built before" : "the cache cannot be read" };
  }
}
