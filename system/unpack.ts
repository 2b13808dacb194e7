import { mkdir } from "node:fs/promises";
import { posix } from "node:path";
import type { Readable } from "node:stream";
import { type ReadEntry, Unpack } from "tar";
import { describeSize } from "../schema/units.ts";

/** Each entry counts for at least a block, so that very many empty ones are bounded too. */
const LEAST_ENTRY_BYTES = 4096;

/**
 * Unpacks a tarball, gzipped or not, into a new folder. Only files, folders and links that stay inside
 * are taken; anything else fails the whole. `strip` drops that many leading folders from each path.
 */
export async function unpack(source: Readable, folder: string, mostBytes: number, strip = 0): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o755 });
  let total = 0;
  let failure: Error | undefined;
  const filter = (path: string, given: object): boolean => {
    const entry = given as ReadEntry;
    total += Math.max(entry.size, LEAST_ENTRY_BYTES);
    const problem =
      total > mostBytes ? `unpacks to more than ${describeSize(mostBytes)}` : problemWith(path, entry, strip);
    if (problem) failure ??= new Error(`the archive ${problem}`);
    entry.mode = entry.type === "Directory" || (entry.mode ?? 0) & 0o111 ? 0o755 : 0o644;
    return failure === undefined;
  };
  const unpacker = new Unpack({
    cwd: folder,
    strict: true,
    preserveOwner: false,
    noMtime: true,
    chmod: true,
    processUmask: 0o022,
    strip,
    filter,
  });
  await new Promise<void>((resolve, reject) => {
    unpacker.on("error", (error) => {
      failure ??= error as Error;
      reject(failure);
    });
    source.on("error", reject).pipe(unpacker as unknown as NodeJS.WritableStream);
    unpacker.on("close", () => (failure ? reject(failure) : resolve()));
  }).finally(() => source.destroy());
}

function problemWith(path: string, { type, linkpath = "" }: ReadEntry, strip: number): string | undefined {
  const leaves = (inner: string): boolean => posix.isAbsolute(inner) || inner.split("/").includes("..");
  if (leaves(path)) return `has a path outside its folder: ${path}`;
  if (type === "SymbolicLink") {
    const target = posix.join(posix.dirname(path.split("/").slice(strip).join("/")), linkpath);
    return posix.isAbsolute(linkpath) || leaves(target)
      ? `has a link that leads outside its folder: ${path}`
      : undefined;
  }
  if (type === "Link")
    return leaves(linkpath) ? `has a link that leads outside its folder: ${path}` : undefined;
  return ["File", "OldFile", "ContiguousFile", "Directory"].includes(type)
    ? undefined
    : `has a ${type}: ${path}`;
}
