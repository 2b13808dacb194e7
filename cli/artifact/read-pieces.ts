import { closeSync, openSync, readSync } from "node:fs";
import { cannot } from "../files.ts";

const buffer = Buffer.allocUnsafe(2 ** 20);

/** Each piece is good only until the next. */
export function readPieces(path: string, take: (piece: Buffer) => void): void {
  let file: number;
  try {
    file = openSync(path, "r");
  } catch (error) {
    cannot("read", path, error);
  }
  try {
    for (let length = readSync(file, buffer); length > 0; length = readSync(file, buffer))
      take(buffer.subarray(0, length));
  } finally {
    closeSync(file);
  }
}
