import { randomUUID } from "node:crypto";
import { mkdir, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { codeOf } from "../base/errors.ts";
import type { SledReport } from "../schema/inventory.ts";
import { Id } from "../schema/scalars.ts";
import { readIfThere, writeDurably } from "../system/durable-file.ts";
import { namesIn, parseOrNothing } from "./lenient-reads.ts";

const IDENTITY_FILE = "planner-disk.json";
const Identity = z.object({ format: z.literal(1), id: Id });
const TRASHED = /^(\d{4}-\d\d-\d\dT\d\d)(\d\d)(\d\d)Z_/;

/**
 * The folders that hold zones' data. Each carries an identity, read afresh before every use, so
 * that an empty mount point or another disk in its place is never written to.
 */
export class Disks {
  constructor(
    private readonly paths: ReadonlyMap<string, string>,
    private readonly retentionMs: number,
  ) {}

  /** Gives an identity to each blank disk, unless the ledger says that one is expected under its name. */
  async initialize(expected: readonly { name: string }[]): Promise<void> {
    for (const [name, path] of this.paths) {
      if (
        expected.some((disk) => disk.name === name) ||
        (await readIfThere(join(path, IDENTITY_FILE))) !== undefined
      )
        continue;
      await mkdir(path, { recursive: true });
      await writeDurably(join(path, IDENTITY_FILE), JSON.stringify({ format: 1, id: randomUUID() }), 0o644);
    }
  }

  report(): Promise<SledReport["disks"]> {
    return Promise.all([...this.paths].map(async ([name, path]) => ({ name, id: await identityAt(path) })));
  }

  /** Where a zone's data belongs, or undefined if no disk here has that identity. */
  async dataDir(diskId: string, zoneId: string): Promise<string | undefined> {
    const path = await this.#pathOf(diskId);
    return path && join(path, "zones", zoneId);
  }

  /** A rename on the same disk, so it is instant and takes no more room. Returns the new place. */
  async trash(diskId: string, zoneId: string, service: string): Promise<string | undefined> {
    const path = await this.#pathOf(diskId);
    if (!path) return undefined;
    const to = join(
      path,
      "trash",
      `${new Date().toISOString().replace(/:|\.\d+/g, "")}_${service}_${zoneId}`,
    );
    await mkdir(join(path, "trash"), { recursive: true, mode: 0o700 });
    try {
      await rename(join(path, "zones", zoneId), to);
      return to;
    } catch (error) {
      if (codeOf(error) === "ENOENT") return undefined;
      throw error;
    }
  }

  /** Deletes what has been in the trash past the retention. Anything else that was put there stays. */
  async emptyTrash(): Promise<void> {
    for (const path of this.paths.values()) {
      for (const name of await namesIn(join(path, "trash"))) {
        const [, hour, minute, second] = TRASHED.exec(name) ?? [];
        // The name drops the fraction of a second, so one is added.
        if (Date.parse(`${hour}:${minute}:${second}Z`) + 1000 + this.retentionMs <= Date.now()) {
          await rm(join(path, "trash", name), { recursive: true, force: true });
        }
      }
    }
  }

  /** The zones that have a data directory here. */
  async storedZoneIds(): Promise<string[]> {
    return (await Promise.all([...this.paths.values()].map((path) => namesIn(join(path, "zones"))))).flat();
  }

  async #pathOf(diskId: string): Promise<string | undefined> {
    for (const path of this.paths.values()) if ((await identityAt(path)) === diskId) return path;
    return undefined;
  }
}

async function identityAt(path: string): Promise<string | null> {
  const text = await readFile(join(path, IDENTITY_FILE), "utf8").catch(() => undefined);
  return Identity.safeParse(parseOrNothing(text)).data?.id ?? null;
}
