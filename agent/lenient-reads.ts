import { readdir } from "node:fs/promises";

/** The names in a folder, or none if it cannot be read. */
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
