import { plural } from "../base/text.ts";
import { differingPart, foldedLine } from "./excerpt.ts";
import { type Line, line, WIDTH } from "./layout.ts";
import { type Replacement, replacementsBetween } from "./sequence-diff.ts";

const CONTEXT_LINES = 2;
/** Without --verbose: the lines of one replacement, the replacements of one text, and the rows of one line. */
const MAX_LINES = 12;
const MAX_REPLACEMENTS = 8;
const MAX_ROWS = 4;

export interface Style {
  readonly indent: string;
  readonly verbose: boolean;
}

/** The lines that came and went, each among its neighbours, as in a unified diff. An absent text is empty. */
export function lineDiffText(before: string, after: string, style: Style): Line[] {
  const [old, next] = [linesOf(before, after), linesOf(after, before)];
  const all = replacementsBetween(old, next);
  const shown = style.verbose ? all : all.slice(0, MAX_REPLACEMENTS);
  const context = (start: number, end: number): Line[] =>
    next.slice(start, end).flatMap((text) => contextText(text, style));
  const lines = shown.flatMap((replacement, index) => {
    const { newStart, newEnd } = replacement;
    const previous = all[index - 1];
    const shownUpTo = previous ? Math.min(previous.newEnd + CONTEXT_LINES, newStart) : 0;
    const start = Math.max(newStart - CONTEXT_LINES, shownUpTo);
    return [
      ...(start > shownUpTo ? [remark(`@ line ${start + 1}`, style)] : []),
      ...context(start, newStart),
      ...replacementText(old, next, replacement, style),
      ...context(newEnd, Math.min(newEnd + CONTEXT_LINES, all[index + 1]?.newStart ?? next.length)),
    ];
  });
  const more = all.length - shown.length;
  return more > 0 ? [...lines, remark(`and changes in ${plural(more, "more place")}`, style)] : lines;
}

/** No line holds a line break, so one can mark the last line of the only text that does not end in one. */
const UNENDED = "\n";

function linesOf(text: string, other: string): string[] {
  if (text === "") return [];
  if (text.endsWith("\n")) return text.slice(0, -1).split("\n");
  const lines = text.split("\n");
  return other.endsWith("\n") ? [...lines.slice(0, -1), lines.at(-1) + UNENDED] : lines;
}

function bare(text: string): string {
  return text.endsWith(UNENDED) ? text.slice(0, -1) : text;
}

function replacementText(
  old: readonly string[],
  next: readonly string[],
  { oldStart, oldEnd, newStart, newEnd }: Replacement,
  style: Style,
): Line[] {
  const [removed, added] = [old.slice(oldStart, oldEnd), next.slice(newStart, newEnd)];
  const width = WIDTH - style.indent.length - 2;
  const side = (sign: "-" | "+", lines: string[], opposite: string[]): Line[] => {
    // Each side has its share, so that a long removal cannot hide what takes its place.
    const share = Math.max(MAX_LINES / 2, MAX_LINES - opposite.length);
    const shown = style.verbose ? lines : lines.slice(0, share);
    const rowsOf = (text: string): string[] => {
      if (style.verbose) return foldedLine(bare(text), { width, maxRows: Number.POSITIVE_INFINITY });
      // A line that has only moved has no old form to be told from, but it has its neighbours.
      const hasMoved = opposite.length === 0 && (sign === "+" ? old : next).includes(text);
      const others = hasMoved ? [next[newStart - 1] ?? "", next[newEnd] ?? ""] : opposite.slice(0, MAX_LINES);
      return differingPart(bare(text), others.map(bare), { width, maxRows: MAX_ROWS });
    };
    const more = lines.length - shown.length;
    return [
      ...shown.flatMap((text) => [
        ...rowsOf(text).map((row) =>
          line(`${style.indent}${sign} ${row}`.trimEnd(), sign === "+" ? "add" : "remove"),
        ),
        ...(text.endsWith(UNENDED) ? [remark("\\ no newline at the end", style)] : []),
      ]),
      ...(more > 0
        ? [remark(`and ${plural(more, "more line")} ${sign === "+" ? "added" : "removed"}`, style)]
        : []),
    ];
  };
  return [...side("-", removed, added), ...side("+", added, removed)];
}

function contextText(text: string, { indent }: Style): Line[] {
  return foldedLine(text, { width: WIDTH - indent.length - 2, maxRows: 1 }).map((row) =>
    line(`${indent}  ${row}`.trimEnd(), "faint"),
  );
}

/** Our own words start in the column of the signs, where no user's text can. */
export function remark(text: string, { indent }: Style): Line {
  return line(indent + text, "faint");
}
