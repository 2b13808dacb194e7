import { createReadStream, readFileSync } from "node:fs";
import type { Fleet } from "../schema/fleet.ts";
import { LIMITS } from "../schema/limits.ts";
import { orStop, refuse } from "./stop.ts";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "no such file or folder",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
};

export function cannot(verb: string, path: string, error: unknown): never {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return refuse(`Cannot ${verb} ${path}: ${CAUSES[code] ?? message}.`);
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
