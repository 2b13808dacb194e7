import { lstatSync, readdirSync, readlinkSync, type Stats } from "node:fs";
import { posix } from "node:path";
import type { Manifest } from "../schema/artifact.ts";
import { describeFileError } from "../system/file-error.ts";
import { isInnerLink } from "../system/inner-link.ts";
import { refuse } from "./refusal.ts";

export const MANIFEST = "artifact.yaml";

/** One thing to pack, by its path inside the artifact. */
export interface Input {
  readonly path: string;
  readonly kind: "file" | "program" | "folder" | "link";
  readonly size: number;
  readonly target?: string;
  /** Changes whenever the content may have. */
  readonly stamp: string;
  readonly changedMs: number;
}

/** What the manifest names, and the manifest itself, in order of path. */
export function collectInputs(dir: string, { include = ["."] }: Manifest): Input[] {
  const inputs = new Map<string, Input>();
  const statOf = (path: string): Stats => lstatSync(`${dir}/${path}`);
  const namesUnder = (path: string): string[] =>
    readdirSync(`${dir}/${path}`)
      .filter((name) => name !== ".git")
      .map((name) => (path === "." ? name : `${path}/${name}`));
  const add = (path: string): void => {
    if (inputs.has(path)) return;
    const stats = statOf(path);
    if (path !== ".") inputs.set(path, inputOf(dir, path, stats));
    if (stats.isDirectory()) for (const inner of namesUnder(path)) add(inner);
  };
  try {
    for (const pattern of [MANIFEST, ...include]) {
      const found = expand(
        dir,
        ".",
        posix
          .normalize(pattern)
          .split("/")
          .filter((part) => part && part !== "."),
        namesUnder,
      );
      if (found.length === 0) refuse(`${dir}/${MANIFEST} includes "${pattern}", and nothing matches that.`);
      for (const path of found) add(path);
    }
  } catch (error) {
    const { path } = error as NodeJS.ErrnoException;
    if (path === undefined) throw error;
    refuse(describeFileError("read", path, error));
  }
  return [...inputs.keys()].sort().map((path) => inputs.get(path) as Input);
}

/** `*` stands for any part of a name, and `**` for any folders. */
function expand(
  dir: string,
  base: string,
  [part, ...rest]: string[],
  namesUnder: (path: string) => string[],
): string[] {
  if (part === undefined) return [base];
  if (!lstatSync(`${dir}/${base}`).isDirectory()) return [];
  const inner = namesUnder(base);
  if (part === "**")
    return [
      ...expand(dir, base, rest, namesUnder),
      ...inner.flatMap((path) => expand(dir, path, [part, ...rest], namesUnder)),
    ];
  const pattern = new RegExp(`^${part.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*")}$`, "s");
  return inner
    .filter((path) => pattern.test(posix.basename(path)))
    .flatMap((path) => expand(dir, path, rest, namesUnder));
}

function inputOf(dir: string, path: string, stats: Stats): Input {
  const stamp = `${stats.ino} ${stats.mtimeMs} ${stats.ctimeMs}`;
  const changedMs = stats.ctimeMs;
  if (stats.isFile())
    return { path, kind: stats.mode & 0o100 ? "program" : "file", size: stats.size, stamp, changedMs };
  if (stats.isDirectory()) return { path, kind: "folder", size: 0, stamp: "", changedMs: 0 };
  if (!stats.isSymbolicLink())
    refuse(`${dir}/${path} is not a file, a folder or a link. Leave it out with "include".`);
  const target = readlinkSync(`${dir}/${path}`);
  if (!isInnerLink(path, target))
    refuse(`${dir}/${path} is a link to ${target}, which may lead outside the artifact.`);
  return { path, kind: "link", size: 0, target, stamp: "", changedMs: 0 };
}
