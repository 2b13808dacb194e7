import { createReadStream, readFileSync } from "node:fs";
import { rename, rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import type { Fleet } from "../schema/fleet.ts";
import { LIMITS } from "../schema/limits.ts";
import { syncPath } from "../system/durable-file.ts";
import { describeFileError } from "../system/file-error.ts";
import { orStop, refuse, Stop } from "./stop.ts";

export function cannot(verb: string, path: string, error: unknown): never {
  return refuse(describeFileError(verb, path, error));
}

export function readSettingFile(path: string, option: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    return cannot("read", `${path} (${option})`, error);
  }
}

/** Reads just past the limit at most, so that a huge or endless file is refused at once. `-` is standard input. */
export async function readUserFile(path: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    for await (const chunk of path === "-" ? process.stdin : createReadStream(path)) {
      chunks.push(chunk);
      bytes += chunk.length;
      if (bytes > LIMITS.fleetFileBytes) break;
    }
  } catch (error) {
    cannot("read", path, error);
  }
  return Buffer.concat(chunks);
}

export async function readFleetFile(path: string): Promise<Fleet> {
  const { readFleet } = await import("../schema/fleet-file/read-fleet.ts");
  return orStop(readFleet(await readUserFile(path), path));
}

/**
 * Has `fill` write a draft that is renamed when complete, so that a partial file never has the final name.
 */
export async function writeUserFile(
  path: string,
  mode: number,
  fill: (draft: string) => Promise<void>,
): Promise<void> {
  const draft = `${path}.${process.pid}.partial`;
  await writeFile(draft, "", { mode }).catch((error) => cannot("write", path, error));
  try {
    await fill(draft);
    await syncPath(draft);
    await rename(draft, path);
    await syncPath(dirname(path));
  } catch (error) {
    await rm(draft, { force: true });
    if (error instanceof Stop) throw error;
    cannot("write", path, error);
  }
}
