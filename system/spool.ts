import { randomUUID } from "node:crypto";
import { open, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Readable } from "node:stream";

/**
 * Takes a whole stream into a nameless temporary file, and gives it back from there. With this in
 * between, no transaction is held open at the pace of a slow client.
 */
export async function spool(source: AsyncIterable<Uint8Array>): Promise<Readable> {
  const path = join(tmpdir(), `planner-${randomUUID()}`);
  const file = await open(path, "wx+", 0o600);
  try {
    await rm(path);
    await writeFile(file, source);
    return file.createReadStream({ start: 0 });
  } catch (error) {
    await file.close();
    throw error;
  }
}
