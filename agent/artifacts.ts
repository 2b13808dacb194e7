import { createHash } from "node:crypto";
import { createReadStream, existsSync, rmSync } from "node:fs";
import { mkdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { PassThrough, type Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { right } from "fp-ts/lib/Either.js";
import type { Logger } from "pino";
import { codeOf } from "../base/errors.ts";
import { cached } from "../base/records.ts";
import { hexOf, integrityOf } from "../schema/artifact.ts";
import { fail, type Result } from "../schema/failure.ts";
import { syncPath, syncTree } from "../system/durable-file.ts";
import { namesIn } from "./lenient-reads.ts";

/** Long enough that a revert finds its artifact still here. */
const KEPT_UNUSED_MS = 24 * 3_600_000;

/** Loaded on first use, so that an agent with no artifacts spends no memory on the library. */
const loadCache = async () => (await import("cacache")).default;

/** The artifacts on this sled: each verified into a cache, and unpacked once. */
export class Artifacts {
  readonly #cache: string;
  readonly #unpacking = new Map<string, Promise<boolean>>();
  readonly #lastUsedMs = new Map<string, number>();
  readonly #damaged = new Set<string>();
  /** The artifacts that a zone has asked for, and that are not here. */
  readonly #lacking = new Set<string>();
  #receiving = 0;

  constructor(
    private readonly folder: string,
    private readonly maxBytes: number,
    private readonly log: Logger,
  ) {
    this.#cache = join(folder, "cache");
    // Clears away any download or unpacking that a killed agent left half done.
    for (const path of [join(folder, "unpacking"), join(this.#cache, "tmp")])
      rmSync(path, { recursive: true, force: true });
  }

  folderOf(integrity: string): string {
    return join(this.folder, "unpacked", hexOf(integrity));
  }

  lackingAmong(wanted: ReadonlySet<string>): string[] {
    return [...this.#lacking].filter((integrity) => wanted.has(integrity));
  }

  get notices(): string[] {
    return [...this.#damaged].map(
      (integrity) => `its cached artifact ${integrity} was damaged, and has to be delivered again`,
    );
  }

  async has(integrity: string): Promise<boolean> {
    return existsSync(this.folderOf(integrity)) || (await this.#fileOf(integrity)) !== undefined;
  }

  /** Keeps the bytes only if they have this integrity. */
  async receive(integrity: string, size: number, bytes: Readable): Promise<Result<undefined>> {
    if (!(size <= this.maxBytes))
      return fail(
        "body_too_large",
        "The artifact states no size, or one past this agent's --max-unpacked-size.",
      );
    const cacache = await loadCache();
    await mkdir(this.folder, { recursive: true, mode: 0o711 });
    await mkdir(this.#cache, { recursive: true, mode: 0o700 });
    this.#receiving++;
    // A broken upload is ended rather than destroyed, so that the cache finds it short and clears it away.
    const whole = bytes.pipe(new PassThrough());
    bytes.once("close", () => bytes.readableEnded || whole.end());
    try {
      await pipeline(
        whole,
        cacache.put.stream(this.#cache, integrity, { integrity, size, algorithms: ["sha256"] }),
      );
    } catch (error) {
      if (!/^(EINTEGRITY|EBADSIZE|ENODATA)$/.test(codeOf(error) ?? "")) throw error;
      return fail("invalid_artifact", "The bytes do not match their digest.");
    } finally {
      this.#receiving--;
    }
    this.#lacking.delete(integrity);
    this.#damaged.delete(integrity);
    return right(undefined);
  }

  /** Whether the artifact's folder is there to start in. It throws if the archive cannot be unpacked. */
  async makeReady(integrity: string): Promise<boolean> {
    this.#lastUsedMs.set(integrity, Date.now());
    if (existsSync(this.folderOf(integrity))) return true;
    return cached(this.#unpacking, integrity, () =>
      this.#unpack(integrity).finally(() => this.#unpacking.delete(integrity)),
    );
  }

  async sweep(wanted: ReadonlySet<string>): Promise<void> {
    if (!existsSync(this.folder)) return;
    const cacache = await loadCache();
    const unpacked = (await namesIn(join(this.folder, "unpacked"))).map(integrityOf);
    for (const integrity of new Set([...unpacked, ...Object.keys(await cacache.ls(this.#cache))])) {
      if (wanted.has(integrity) || !this.#lastUsedMs.has(integrity))
        this.#lastUsedMs.set(integrity, Date.now());
      if (Date.now() - (this.#lastUsedMs.get(integrity) ?? 0) < KEPT_UNUSED_MS || this.#receiving > 0)
        continue;
      // Renamed first, so that a crash cannot leave half of it looking whole.
      const doomed = join(this.folder, "unpacking", `old-${hexOf(integrity)}`);
      await mkdir(join(this.folder, "unpacking"), { recursive: true });
      if (unpacked.includes(integrity)) await rename(this.folderOf(integrity), doomed);
      await Promise.all([rm(doomed, { recursive: true, force: true }), this.#forget(integrity)]);
      this.#lastUsedMs.delete(integrity);
    }
  }

  async #unpack(integrity: string): Promise<boolean> {
    const file = await this.#fileOf(integrity);
    if (file === undefined || !(await this.#isIntact(integrity, file))) {
      this.#lacking.add(integrity);
      return false;
    }
    const draft = join(this.folder, "unpacking", hexOf(integrity));
    try {
      const { unpack } = await import("../system/unpack.ts");
      await unpack(createReadStream(file), draft, this.maxBytes);
      // Synced, so that after a power cut the zone can start with no controller to send this again.
      await syncTree(draft);
      await mkdir(join(this.folder, "unpacked"), { recursive: true, mode: 0o711 });
      await rename(draft, this.folderOf(integrity));
      await syncPath(join(this.folder, "unpacked"));
      this.#lacking.delete(integrity);
      return true;
    } finally {
      await rm(draft, { recursive: true, force: true, maxRetries: 3 });
    }
  }

  /** The file is read directly, because the cache's own streams take 64 MiB at a time. */
  async #fileOf(integrity: string): Promise<string | undefined> {
    const entry = await (await loadCache()).get.info(this.#cache, integrity);
    return entry && existsSync(entry.path) ? entry.path : undefined;
  }

  /** Read through before anything is unpacked, so that damage is never mistaken for a bad archive. */
  async #isIntact(integrity: string, file: string): Promise<boolean> {
    const hash = createHash("sha256");
    for await (const piece of createReadStream(file)) hash.update(piece);
    if (hash.digest("hex") === hexOf(integrity)) return true;
    this.log.warn({ integrity }, "a cached artifact is damaged");
    this.#damaged.add(integrity);
    await this.#forget(integrity);
    return false;
  }

  async #forget(integrity: string): Promise<void> {
    const cacache = await loadCache();
    await Promise.all([cacache.rm.content(this.#cache, integrity), cacache.rm.entry(this.#cache, integrity)]);
  }
}
