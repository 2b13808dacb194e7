import type { Progress } from "./context.ts";

export interface Fetching {
  readonly progress: Progress;
  /** An empty folder to work in. */
  readonly scratch: string;
  /** The integrity that the user gave, if any. */
  readonly integrity: string | undefined;
}

/** A file that has been fetched and verified. */
export interface Fetched {
  readonly file: string;
  /** What the source calls it. */
  readonly fileName: string;
  readonly name: string;
  readonly version: string;
  /** How many folders stand around its content, if it is an archive. */
  readonly wrappers: number;
}

/** One kind of place that artifacts are pulled from. */
export interface Source {
  readonly prefix: RegExp;
  readonly example: string;
  /** Undefined if the text is not a well-formed source of this kind. */
  fetch(text: string, fetching: Fetching): Promise<Fetched> | undefined;
}
