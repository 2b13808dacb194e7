import { widthOf } from "./layout.ts";

/** What has no glyph of its own, looks like a space, or could drive a terminal. */
const INVISIBLE = /(?! )[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}\u2800]/u;

const ESCAPES: Readonly<Record<string, string>> = {
  "\t": "\\t",
  "\n": "\\n",
  "\r": "\\r",
  '"': '\\"',
  "\\": "\\\\",
};

/** Whether a line can be shown as it is, with no other line looking the same. `"` and `…` start our own forms. */
export function needsNoQuotes(text: string): boolean {
  return !/^["…]| $/.test(text) && !INVISIBLE.test(text) && text === text.normalize();
}

/** A JSON string in which every character can be seen. */
export function quoted(text: string): string {
  return `"${[...spellings(text)].join("")}"`;
}

/** The same in parts of at most `width` columns. Each has its own quotes, so no space is lost at a fold. */
export function* quotedParts(text: string, width: number): Generator<string> {
  let [part, used] = ["", 2];
  for (const spelling of spellings(text)) {
    const columns = widthOf(spelling);
    if (used + columns > width) {
      yield `"${part}"`;
      [part, used] = ["", 2];
    }
    part += spelling;
    used += columns;
  }
  yield `"${part}"`;
}

function* spellings(text: string): Generator<string> {
  // A letter with its accents, or Hangul in parts, looks like its composed form. So only that is left as it is.
  for (const [cluster] of text.matchAll(/.[\p{M}\u1160-\u11ff]{0,30}/gsu)) {
    const isComposed = cluster === cluster.normalize();
    for (const character of cluster) {
      const isPlain = !INVISIBLE.test(character) && (isComposed || character <= "~");
      yield ESCAPES[character] ?? (isPlain ? character : character.replace(/./gs, escaped));
    }
  }
}

function escaped(codeUnit: string): string {
  return `\\u${codeUnit.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
