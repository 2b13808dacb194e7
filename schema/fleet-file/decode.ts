import { type Either, left, right } from "fp-ts/lib/Either.js";

/** Turns a file's bytes into text with plain line ends. A legacy encoding is refused, never guessed. */
export function decode(bytes: Uint8Array): Either<{ line: number; message: string }, string> {
  const encoding = encodingOf(bytes);
  if (encoding === "utf-32") return left({ line: 1, message: "the file is UTF-32. Save it as UTF-8." });
  try {
    return right(new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n"));
  } catch {
    const lossy = new TextDecoder(encoding).decode(bytes);
    return left({
      line: lossy.slice(0, lossy.indexOf("\ufffd")).split("\n").length,
      message: `this line is not valid ${encoding.toUpperCase()}; the file may use a legacy encoding such as Windows-1252. Save it as UTF-8.`,
    });
  }
}

/** As YAML lays down: by the byte-order mark, else by where the zeros of a first ASCII character fall. */
function encodingOf([a, b, c, d]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" | "utf-32" {
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) return "utf-32";
  if ((a === 0xfe && b === 0xff) || a === 0) return "utf-16be";
  if ((a === 0xff && b === 0xfe) || b === 0) return "utf-16le";
  return "utf-8";
}
