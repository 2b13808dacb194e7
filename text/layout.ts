export const WIDTH = 100;

/** How a line should look. The words alone carry the meaning; colour only helps the eye. */
export type Tone = "plain" | "add" | "remove" | "change" | "faint" | "heading";

export interface Line {
  readonly text: string;
  readonly tone: Tone;
}

export function line(text: string, tone: Tone = "plain"): Line {
  return { text, tone };
}

export function plainText(lines: readonly Line[]): string {
  return lines.map(({ text }) => text).join("\n");
}

/** Pads each cell but the last to the widest in its column. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows)
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, cell.length);
  return rows.map((row) =>
    row
      .map((cell, index) => (index === row.length - 1 ? cell : cell.padEnd(widths[index] ?? 0)))
      .join("  ")
      .trimEnd(),
  );
}

/** East Asian scripts, full-width forms and emoji, which take two columns of a terminal. */
const WIDE =
  /[\u1100-\u115f\u2329\u232a\u2e80-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe6f\uff01-\uff60\uffe0-\uffe6\p{Emoji_Presentation}]/gu;

/** The columns that a text takes, erring on the wide side: an accent counts, and a surrogate pair is two. */
export function widthOf(text: string): number {
  return text.replace(WIDE, "  ").length;
}

/** Folds `text` after `lead` at spaces, lining up what follows. A word too long for a line is cut across lines. */
export function wrap(lead: string, text: string, tone: Tone = "plain"): Line[] {
  const indent = " ".repeat(Math.min(lead.length, WIDTH - 40));
  const lines: string[] = [];
  // A lead that is too long for a line is folded with the rest.
  let [current, rest] = widthOf(lead) > WIDTH ? ["", lead + text] : [lead, text];
  for (;;) {
    const room = lengthWithin(rest, WIDTH - widthOf(current));
    if (room === rest.length) return [...lines, current + rest].map((part) => line(part, tone));
    const space = rest.lastIndexOf(" ", room);
    const cut = space > 0 ? space : current.length > indent.length ? 0 : room;
    lines.push((current + rest.slice(0, cut)).trimEnd());
    rest = rest.slice(cut).trimStart();
    current = indent;
  }
}

/** The length of the longest start of a text that fits so many columns. */
function lengthWithin(text: string, width: number): number {
  let [length, used] = [0, 0];
  for (const character of text) {
    used += widthOf(character);
    if (used > width) break;
    length += character.length;
  }
  return length;
}

/** Joins the sections that have lines, with an empty line between each two. */
export function sections(...parts: readonly (readonly Line[])[]): Line[] {
  return parts
    .filter((part) => part.length > 0)
    .flatMap((part, index) => (index === 0 ? part : [line(""), ...part]));
}
