import { readdir } from "node:fs/promises";

/** None if the folder cannot be read. */
export function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch(() => []);
}

/** Undefined if the text is not JSON, which the caller's schema then refuses like any other damage. */
export function parseOrNothing(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? "");
  } catch {
    return undefined;
  }
}
