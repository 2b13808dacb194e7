import { appendFileSync, createReadStream, createWriteStream, openSync, statSync } from "node:fs";
import { open, rm, truncate, utimes } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { namesIn } from "../lenient-reads.ts";

const MAX_TAIL_BYTES = 2 ** 20;
const KEPT_AFTER_REMOVAL_MS = 24 * 3_600_000;

/** Zones write straight to files and not through the agent, so that they can outlive it. */
export class ZoneLogs {
  constructor(
    private readonly folder: string,
    private readonly maxBytes: number,
  ) {}

  pathOf(zoneId: string): string {
    return join(this.folder, `${zoneId}.log`);
  }

  /** Opened to append, so that a zone's writes follow the end of the file when that is cut. */
  open(zoneId: string): number {
    return openSync(this.pathOf(zoneId), "a", 0o600);
  }

  append(zoneId: string, text: string): void {
    try {
      appendFileSync(this.pathOf(zoneId), text, { mode: 0o600 });
    } catch {
      // A full disk is no reason to fail the command whose output this was.
    }
  }

  /** Copies the newest part of a full log to a second file, and empties the log. */
  async cap(zoneId: string): Promise<void> {
    const path = this.pathOf(zoneId);
    const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    if (size <= this.maxBytes) return;
    try {
      await pipeline(
        createReadStream(path, { start: size - this.maxBytes, end: size - 1 }),
        createWriteStream(`${path}.1`, { mode: 0o600 }),
      );
    } finally {
      await truncate(path);
    }
  }

  /** Undefined if the zone has never run here. */
  async tail(zoneId: string, lines: number): Promise<string | undefined> {
    const [older, newer] = await Promise.all([endOf(`${this.pathOf(zoneId)}.1`), endOf(this.pathOf(zoneId))]);
    if (newer === undefined) return undefined;
    const text = (
      newer.length >= MAX_TAIL_BYTES ? newer : Buffer.concat([older ?? Buffer.alloc(0), newer])
    ).toString();
    return text
      .split(/(?<=\n)/)
      .slice(-lines)
      .join("");
  }

  /** Starts the day for which `sweep` spares a removed zone's output, however long the zone had been quiet. */
  async markRemoved(zoneId: string): Promise<void> {
    const now = new Date();
    for (const path of [this.pathOf(zoneId), `${this.pathOf(zoneId)}.1`])
      await utimes(path, now, now).catch(() => {});
  }

  /** A removed zone's output stays for a day, since it may say why a release failed. */
  async sweep(isLive: (zoneId: string) => boolean): Promise<void> {
    for (const name of await namesIn(this.folder)) {
      if (isLive(name.split(".")[0] ?? "")) continue;
      const path = join(this.folder, name);
      const changedMs = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      if (Date.now() - changedMs > KEPT_AFTER_REMOVAL_MS) await rm(path, { force: true });
    }
  }
}

async function endOf(path: string): Promise<Buffer | undefined> {
  const file = await open(path, "r").catch(() => undefined);
  if (!file) return undefined;
  try {
    const { size } = await file.stat();
    const length = Math.min(size, MAX_TAIL_BYTES);
    const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, size - length);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}
