import { chmod, type FileHandle, link, mkdir, open, symlink } from "node:fs/promises";
import { dirname, join, posix, resolve } from "node:path";
import type { Readable } from "node:stream";
import { Parser, type ReadEntry } from "tar";
import { describeSize } from "../base/units.ts";
import { isInnerLink } from "./inner-link.ts";

/** Each entry counts for at least a block, so that very many empty ones are bounded too. */
const LEAST_ENTRY_BYTES = 4096;
const TYPES = ["File", "OldFile", "ContiguousFile", "Directory", "Link", "SymbolicLink"];

/**
 * Unpacks a tarball, gzipped or not, into a new folder. Only files, folders and links that stay inside
 * are taken; anything else fails the whole. `strip` drops that many leading folders from each path.
 * It makes one write at a time, so when it fails none is under way and the folder can be removed.
 */
export async function unpack(source: Readable, folder: string, maxBytes: number, strip = 0): Promise<void> {
  const writer = new TreeWriter(resolve(folder), strip);
  await writer.start();
  let total = 0;
  try {
    for await (const part of partsOf(source)) {
      if (part instanceof Uint8Array) {
        await writer.append(part);
        continue;
      }
      total += Math.max(part.size, LEAST_ENTRY_BYTES);
      const problem =
        total > maxBytes ? `unpacks to more than ${describeSize(maxBytes)}` : problemWith(part, strip);
      if (problem) throw new Error(`the archive ${problem}`);
      await writer.begin(part);
    }
  } finally {
    await writer.closeFile();
  }
  await writer.finish();
}

/** Each entry, followed by the pieces of its content. The source is read no further than they are taken. */
async function* partsOf(source: Readable): AsyncGenerator<ReadEntry | Uint8Array> {
  const parsed: (ReadEntry | Uint8Array | Error)[] = [];
  const parser = new Parser({ strict: true });
  parser.on("entry", (entry: ReadEntry) => {
    parsed.push(entry);
    entry.on("data", (piece) => parsed.push(piece));
  });
  parser.on("ignoredEntry", (entry) => parsed.push(entry)).on("error", (error) => parsed.push(error));
  // The parser, its gunzip too, has done all that it can by the time that a call returns.
  function* takeParsed(): Generator<ReadEntry | Uint8Array> {
    for (const part of parsed.splice(0)) {
      if (part instanceof Error) throw part;
      yield part;
    }
  }
  for await (const chunk of source) {
    parser.write(chunk);
    yield* takeParsed();
  }
  parser.end();
  yield* takeParsed();
}

function stripped(path: string, strip: number): string {
  const parts = path.split("/").slice(strip);
  return parts.filter((part) => part !== "" && part !== ".").join("/");
}

function problemWith({ path, type, linkpath = "" }: ReadEntry, strip: number): string | undefined {
  const leaves = (inner: string): boolean => posix.isAbsolute(inner) || inner.split("/").includes("..");
  if (!TYPES.includes(type)) return `has a ${type}: ${path}`;
  if (leaves(path)) return `has a path outside its folder: ${path}`;
  const mayLeave = type === "SymbolicLink" ? !isInnerLink(stripped(path, strip), linkpath) : leaves(linkpath);
  return mayLeave ? `has a link that may lead outside its folder: ${path}` : undefined;
}

/** Symbolic links are made last, so that nothing is written through one, and one may name another. */
class TreeWriter {
  readonly #folders = new Set<string>();
  readonly #links = new Map<string, string>();
  #file: FileHandle | undefined;

  constructor(
    private readonly root: string,
    private readonly strip: number,
  ) {}

  start(): Promise<void> {
    return this.#makeFolder(this.root);
  }

  async begin({ path, type, mode = 0, linkpath = "" }: ReadEntry): Promise<void> {
    await this.closeFile();
    const inner = stripped(path, this.strip);
    if (inner === "") return;
    const place = join(this.root, inner);
    await this.#makeFolder(type === "Directory" ? place : dirname(place));
    if (type === "SymbolicLink") this.#links.set(place, linkpath);
    else if (type === "Link") await link(join(this.root, stripped(linkpath, this.strip)), place);
    else if (type !== "Directory") this.#file = await open(place, "w");
    // Set outright, so that a zone's user can read it whatever the agent's umask.
    await this.#file?.chmod(mode & 0o111 ? 0o755 : 0o644);
  }

  async append(piece: Uint8Array): Promise<void> {
    await this.#file?.appendFile(piece);
  }

  async closeFile(): Promise<void> {
    await this.#file?.close();
    this.#file = undefined;
  }

  async finish(): Promise<void> {
    for (const [place, target] of this.#links) await symlink(target, place);
  }

  async #makeFolder(path: string): Promise<void> {
    if (this.#folders.has(path)) return;
    if (path !== this.root) await this.#makeFolder(dirname(path));
    await mkdir(path, { recursive: true });
    await chmod(path, 0o755);
    this.#folders.add(path);
  }
}
