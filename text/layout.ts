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

/** Folds `text` after `lead` at spaces, lining up what follows. A word too long for a line is cut across lines. */
export function wrap(lead: string, text: string, tone: Tone = "plain"): Line[] {
  const indent = Math.min(lead.length, WIDTH - 40);
  const lines: string[] = [];
  let current = lead;
  let rest = text;
  while (current.length + rest.length > WIDTH) {
    const room = Math.max(WIDTH - current.length, 0);
    const space = rest.lastIndexOf(" ", room);
    const cut = space > 0 ? space : current.length > indent ? 0 : room;
    lines.push((current + rest.slice(0, cut)).trimEnd());
    rest = rest.slice(cut).trimStart();
    current = " ".repeat(indent);
  }
  return [...lines, current + rest].map((part) => line(part, tone));
}

/** Joins the sections that have lines, with an empty line between each two. */
export function sections(...parts: readonly (readonly Line[])[]): Line[] {
  return parts
    .filter((part) => part.length > 0)
    .flatMap((part, index) => (index === 0 ? part : [line(""), ...part]));
}
