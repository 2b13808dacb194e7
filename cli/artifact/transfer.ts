import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { messageOf } from "../../base/errors.ts";
import { describeSize } from "../../base/units.ts";
import type { Artifact } from "../../schema/artifact.ts";
import type { Session } from "../session.ts";
import { orStop, refuse } from "../stop.ts";
import type { Terminal } from "../terminal.ts";

const BAR_WIDTH = 24;

/** Passes bytes through, drawing how far they have come. */
export async function* withProgress(
  terminal: Terminal,
  activity: string,
  total: number,
  source: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  let [done, drawnMs] = [0, 0];
  for await (const piece of source) {
    done += piece.length;
    if (Date.now() - drawnMs > 100) {
      const bar =
        total > 0
          ? `[${"#".repeat(Math.floor(Math.min(1, done / total) * BAR_WIDTH)).padEnd(BAR_WIDTH)}] `
          : "";
      terminal.progress(
        `${activity} ${bar}${describeSize(done)}${total > 0 ? ` of ${describeSize(total)}` : ""}`,
      );
      drawnMs = Date.now();
    }
    yield piece;
  }
  terminal.clearProgress();
}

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

export async function download(
  session: Session,
  { name, version, size, integrity }: Artifact,
  file: string,
): Promise<void> {
  const source = orStop(
    await (await session.link()).download("GET /v1/artifacts/{name}/{version}/content", {
      params: { name, version },
    }),
  );
  await saveVerified(
    withProgress(session.terminal, "Downloading", size, source),
    file,
    integrity,
    `${name}@${version}`,
  );
}
