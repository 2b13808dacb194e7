import type { Report } from "../schema/report.ts";
import { type Line, line, sections, wrap } from "./layout.ts";
import { describeWait, describeWarning, subjectOf } from "./words.ts";

const MAX_LINES = 25;

export function reportText(
  { waiting, warnings }: Pick<Report, "waiting" | "warnings">,
  verbose = false,
): Line[] {
  const most = verbose ? Number.POSITIVE_INFINITY : MAX_LINES;
  // Those that need the reader come first, so that folding never hides them.
  const waits = [
    ...waiting.filter(({ outlook }) => outlook === "operator"),
    ...waiting.filter(({ outlook }) => outlook !== "operator"),
  ].slice(0, most);
  const width = Math.max(0, ...waits.map((wait) => subjectOf(wait).length));
  const list = (title: string, lines: Line[], total: number): Line[] =>
    total === 0
      ? []
      : [
          line(title, "heading"),
          ...lines,
          ...(total > most ? [line(`  and ${total - most} more`, "faint")] : []),
        ];
  return sections(
    list(
      "waiting",
      waits.flatMap((wait) => wrap(`  ${subjectOf(wait).padEnd(width)}  `, describeWait(wait))),
      waiting.length,
    ),
    list(
      "warnings",
      warnings.slice(0, most).flatMap((warning) => wrap("  ! ", describeWarning(warning), "change")),
      warnings.length,
    ),
  );
}
