import { createHash } from "node:crypto";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { Header, Pax } from "tar";
import type { Input } from "./inputs.ts";
import { readPieces } from "./read-pieces.ts";
import { refuse } from "./refusal.ts";

const BLOCK = 512;
const TYPES = { file: "File", program: "File", folder: "Directory", link: "SymbolicLink" } as const;

export interface Packed {
  readonly integrity: string;
  readonly size: number;
  /** Of each file's content, by path. */
  readonly digests: ReadonlyMap<string, string>;
}

/**
 * Writes a tarball that depends on nothing but paths, content and the executable bit. It is not
 * compressed, because zlib's output differs between versions and processors.
 */
export function pack(dir: string, inputs: readonly Input[], file: string): Packed {
  const output = openSync(file, "w", 0o600);
  const whole = createHash("sha256");
  const digests = new Map<string, string>();
  let size = 0;
  const write = (bytes: Uint8Array): void => {
    whole.update(bytes);
    writeFileSync(output, bytes);
    size += bytes.length;
  };
  try {
    for (const input of inputs) {
      write(headerOf(input));
      if (TYPES[input.kind] !== "File") continue;
      const [start, own] = [size, createHash("sha256")];
      readPieces(`${dir}/${input.path}`, (piece) => {
        own.update(piece);
        write(piece);
      });
      if (size - start !== input.size) refuse(`${dir}/${input.path} changed while it was being packed.`);
      digests.set(input.path, own.digest("base64"));
      write(Buffer.alloc(-input.size & (BLOCK - 1)));
    }
    write(Buffer.alloc(2 * BLOCK));
  } finally {
    closeSync(output);
  }
  return { integrity: `sha256-${whole.digest("base64")}`, size, digests };
}

function headerOf({ path, kind, size, target }: Input): Buffer {
  const fields = { path: kind === "folder" ? `${path}/` : path, linkpath: target, size };
  const header = new Header({
    ...fields,
    type: TYPES[kind],
    mode: kind === "file" ? 0o644 : 0o755,
    uid: 0,
    gid: 0,
    mtime: new Date(0),
  });
  const block = Buffer.alloc(BLOCK);
  const needsExtension = header.encode(block, 0);
  return needsExtension ? Buffer.concat([new Pax({ ...fields, mtime: new Date(0) }).encode(), block]) : block;
}
