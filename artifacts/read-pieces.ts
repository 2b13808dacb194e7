import { closeSync, openSync, readSync } from "node:fs";
import { describeFileError } from "../system/file-error.ts";
import { refuse } from "./refusal.ts";

const buffer = Buffer.allocUnsafe(2 ** 20);

/** Hands a file to `take` a piece at a time. The pieces share one buffer, so `take` must not keep them. */
export function readPieces(path: string, take: (piece: Buffer) => void): void {
  let file: number;
  try {
    file = openSync(path, "r");
  } catch (error) {
    refuse(describeFileError("read", path, error));
  }
  try {
    for (let length = readSync(file, buffer); length > 0; length = readSync(file, buffer))
      take(buffer.subarray(0, length));
  } finally {
    closeSync(file);
  }
}
