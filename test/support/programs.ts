import { existsSync } from "node:fs";
import { join } from "node:path";

export function findProgram(name) {
  const folders = [...(process.env.PATH ?? "").split(":"), "/usr/sbin", "/sbin"];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** Skips a test on a laptop that lacks something, and says so. In CI that is a failure. */
export function need(context, isThere, what) {
  if (isThere) return;
  if (process.env.CI) throw new Error(`CI lacks ${what}`);
  console.warn(`skipped "${context.task.name}": it needs ${what}`);
  context.skip();
}

export function needPrograms(context, ...names) {
  for (const name of names) need(context, findProgram(name), `the program ${name}`);
}

export const isRoot = process.getuid?.() === 0;
