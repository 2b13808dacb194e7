import { printable } from "../base/text.ts";
import type { DiffSummary } from "../schema/diff.ts";
import { columns, type Line, line } from "../text/layout.ts";

type Cell = string | number | null | undefined;

export function table(
  headings: readonly string[],
  rows: readonly (readonly Cell[])[],
  whenEmpty: string,
): Line[] {
  if (rows.length === 0) return [line(whenEmpty)];
  const cells = rows.map((row) => row.map((cell) => printable(String(cell ?? "-"))));
  return columns([headings, ...cells]).map((text, index) => line(text, index === 0 ? "heading" : "plain"));
}

export function sizeOfChange({ add, change, expunge, clean_up, prune }: DiffSummary): string {
  const parts = Object.entries({ add, change, expunge, "clean up": clean_up, prune });
  return parts.flatMap(([verb, count]) => (count > 0 ? `${verb} ${count}` : [])).join(", ") || "none changed";
}
