import { createHash } from "node:crypto";
import { stringify } from "safe-stable-stringify";

/** SHA-256 cut to 128 bits: half the bytes in every index, and still beyond accidental collision. */
export function digestOfText(text: string): string {
  return createHash("sha256").update(text).digest().toString("hex", 0, 16);
}

/** The digest of a JSON value, whatever the order of its keys. */
export function digestOf(value: object): string {
  return digestOfText(stringify(value));
}
