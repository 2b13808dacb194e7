import { printable } from "../base/text.ts";
import { fieldChanges, withDigestedData } from "../planner/diff/fields.ts";
import type { FieldChange } from "../schema/diff.ts";
import type { ServiceSpec } from "../schema/service.ts";
import { type Line, line, WIDTH, wrap } from "./layout.ts";

const MAX_LINES = 12;

function shown(json: string): string {
  const value: unknown = JSON.parse(json);
  const isPlainWord = typeof value === "string" && /^[\w./:@%-]+$/.test(value);
  return printable(
    isPlainWord
      ? value
      : Array.isArray(value)
        ? `[${value.map((item) => shown(JSON.stringify(item))).join(", ")}]`
        : json,
  );
}

export function settingsText(spec: ServiceSpec): Line[] {
  return fieldChanges(undefined, withDigestedData(spec)).flatMap((field) => fieldText(field, "", true));
}

/** One field's change. Text of several lines shows the lines that came and went. */
export function fieldText(
  { path, before, after, forces_restart }: FieldChange,
  indent: string,
  verbose: boolean,
): Line[] {
  const lead = `${indent}${printable(path)}: `;
  const note = forces_restart ? "  (forces a restart)" : "";
  const [old = [], next = []] = [before, after].map((json) =>
    json?.startsWith('"') ? (JSON.parse(json) as string).split("\n") : undefined,
  );
  if (old.length <= 1 && next.length <= 1) {
    const value =
      before === undefined
        ? shown(after ?? "null")
        : `${shown(before)} → ${after === undefined ? "(none)" : shown(after)}`;
    return wrap(lead, value + note);
  }
  const only = (these: string[], those: string[], sign: "-" | "+"): Line[] => {
    const other = new Set(those);
    return these
      .filter((text) => text.trim() && !other.has(text))
      .map((text) =>
        line(
          `${indent}  ${sign} ${printable(text)}`.slice(0, verbose ? undefined : WIDTH),
          sign === "+" ? "add" : "remove",
        ),
      );
  };
  const lines = [...only(old, next, "-"), ...only(next, old, "+")];
  const most = verbose ? lines.length : MAX_LINES;
  return [
    line(
      `${lead}${lines.length === 0 ? "the same lines, in another order or spacing" : ""}${note}`.trimEnd(),
    ),
    ...lines.slice(0, most),
    ...(lines.length > most ? [line(`${indent}  and ${lines.length - most} more lines`, "faint")] : []),
  ];
}
