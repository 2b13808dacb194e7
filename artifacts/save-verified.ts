import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { messageOf } from "../base/errors.ts";
import { refuse } from "./refusal.ts";

/** Writes a file, and leaves it only if it matches an integrity value such as `sha512-…`. */
export async function saveVerified(
  source: AsyncIterable<Uint8Array>,
  file: string,
  integrity: string,
  what: string,
): Promise<void> {
  const [algorithm = "", expected] = integrity.split("-");
  const hash = createHash(algorithm);
  const hashed = async function* (): AsyncGenerator<Uint8Array> {
    for await (const piece of source) {
      hash.update(piece);
      yield piece;
    }
  };
  const problem = await pipeline(hashed, createWriteStream(file)).then(
    () => {
      const actual = hash.digest("base64");
      return actual === expected
        ? undefined
        : `it should have the integrity ${integrity}, and has ${algorithm}-${actual}`;
    },
    (error) => messageOf(error),
  );
  if (problem === undefined) return;
  await rm(file, { force: true });
  refuse(`Cannot fetch ${what}: ${problem}.`);
}
