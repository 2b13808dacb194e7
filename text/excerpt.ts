import { widthOf } from "./layout.ts";
import { needsNoQuotes, quoted, quotedParts } from "./quoting.ts";

/** How many equal characters are shown on each side of a difference. */
const MARGIN = 24;
/** Room for the `…` before a part, and the `…` or ` \` after it. */
const MARKS_WIDTH = 3;

export interface ExcerptLimits {
  readonly width: number;
  readonly maxRows: number;
}

/** One line of a user's text. One too long for a row goes on in the next after a `\`, or ends in `…`. */
export function foldedLine(text: string, limits: ExcerptLimits): string[] {
  const whole = onOneRow(text, limits.width);
  return whole === undefined ? rowsOf(text, 0, text.length, limits).rows : [whole];
}

/** The same, but of a long line only the part that differs from the most alike of `others`. */
export function differingPart(text: string, others: readonly string[], limits: ExcerptLimits): string[] {
  const [nearest] = others
    .filter((other) => other !== text)
    .map((other) => ({ other, ...sharedEnds(text, other) }))
    .sort((a, b) => b.head - a.head || b.tail - a.tail);
  if (!nearest || [text, nearest.other].every((one) => onOneRow(one, limits.width) !== undefined))
    return foldedLine(text, limits);
  const start = characterStart(text, Math.max(0, nearest.head - MARGIN));
  const end = characterStart(text, Math.min(text.length, text.length - nearest.tail + MARGIN));
  if (start === 0 && end === text.length && onOneRow(text, limits.width) !== undefined)
    return foldedLine(text, limits);
  const { rows, isCut } = rowsOf(text, start, end, limits);
  const notes = [
    ...(start > 0 ? [`from character ${[...text.slice(0, start)].length + 1}`] : []),
    ...(isCut ? ["and more that differs"] : []),
  ];
  if (notes.length === 0) return rows;
  const note = `(${notes.join(", ")})`;
  const last = `${rows.at(-1)}  ${note}`;
  return widthOf(last) <= limits.width ? [...rows.slice(0, -1), last] : [...rows, `…${note}`];
}

function onOneRow(text: string, width: number): string | undefined {
  if (text.length > width) return undefined;
  const shown = needsNoQuotes(text) ? text : quoted(text);
  return widthOf(shown) <= width ? shown : undefined;
}

function rowsOf(
  text: string,
  start: number,
  end: number,
  { width, maxRows }: ExcerptLimits,
): { rows: string[]; isCut: boolean } {
  const parts: string[] = [];
  for (const part of quotedParts(text.slice(start, end), width - MARKS_WIDTH))
    if (parts.push(part) > maxRows) break;
  const isCut = parts.length > maxRows;
  const ending = isCut || end < text.length ? "…" : "";
  const rows = parts
    .slice(0, maxRows)
    .map(
      (part, index, shown) =>
        `${index === 0 && start > 0 ? "…" : ""}${part}${index < shown.length - 1 ? " \\" : ending}`,
    );
  return { rows, isCut };
}

function sharedEnds(a: string, b: string): { head: number; tail: number } {
  const shortest = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shortest && a.charCodeAt(head) === b.charCodeAt(head)) head++;
  while (head + tail < shortest && a.charCodeAt(a.length - 1 - tail) === b.charCodeAt(b.length - 1 - tail))
    tail++;
  return { head, tail };
}

/** Steps back from the middle of a surrogate pair. */
function characterStart(text: string, index: number): number {
  return (text.codePointAt(index - 1) ?? 0) > 0xffff ? index - 1 : index;
}
