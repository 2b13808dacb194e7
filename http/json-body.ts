import { messageOf } from "../base/errors.ts";
import { LIMITS } from "../schema/limits.ts";
import { Refusal } from "./errors.ts";

export function parseJsonBody(bytes: Buffer): unknown {
  if (bytes.length === 0) return undefined;
  if (nestsTooDeeply(bytes))
    throw new Refusal({ code: "invalid_json", message: `The body nests more than ${LIMITS.nesting} deep.` });
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch (error) {
    throw new Refusal({ code: "invalid_json", message: `The body is not JSON: ${messageOf(error)}.` });
  }
}

const [QUOTE, BACKSLASH, OPEN, CLOSE] = [0x22, 0x5c, 0x7b, 0x7d];

/** Checked before parsing, so that a deeply nested body cannot overflow the stack of recursive code. */
function nestsTooDeeply(bytes: Buffer): boolean {
  let depth = 0;
  let inString = false;
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index] as number;
    if (inString) {
      if (byte === BACKSLASH) index++;
      else inString = byte !== QUOTE;
    } else if (byte === QUOTE) {
      inString = true;
    } else if ((byte | 0x20) === OPEN) {
      // `[` and `{` differ only in bit 0x20, as do `]` and `}`, so one comparison finds both.
      if (++depth > LIMITS.nesting) return true;
    } else if ((byte | 0x20) === CLOSE) {
      depth--;
    }
  }
  return false;
}
