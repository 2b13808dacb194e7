import { plural } from "../base/text.ts";
import { fieldChanges, withDigestedData } from "../planner/diff/fields.ts";
import type { FieldChange } from "../schema/diff.ts";
import type { ServiceSpec } from "../schema/service.ts";
import { type Line, line, WIDTH, widthOf } from "./layout.ts";
import { lineDiffText, remark, type Style } from "./line-diff-text.ts";
import { quoted, quotedParts } from "./quoting.ts";
import { replacementsBetween } from "./sequence-diff.ts";

/** Without --verbose: the changed items of one list, and the rows of a new one. */
const MAX_ITEMS = 12;
const NONE = "(none)";
const PLAIN_WORD = /^[\w./:@%-]+$/;

/** A field, or one item of a list. A value that is absent is undefined. */
interface Change {
  readonly path: string;
  readonly before: unknown;
  readonly after: unknown;
  readonly note: string;
  /** Whether a value that was absent is said to be, as an item that pushes others along must. */
  readonly isInsertion?: boolean;
}

export function settingsText(spec: ServiceSpec): Line[] {
  return fieldChanges(undefined, withDigestedData(spec)).flatMap((field) => fieldText(field, "", true));
}

/** One field's change: on one line if it fits, else by the items or the lines that came and went. */
export function fieldText(field: FieldChange, indent: string, verbose: boolean): Line[] {
  const [before, after] = [field.before, field.after].map((json): unknown => json && JSON.parse(json));
  const note = field.forces_restart ? "(forces a restart)" : "";
  return changeText({ path: field.path, before, after, note }, { indent, verbose });
}

function changeText(change: Change, style: Style): Line[] {
  const { before, after } = change;
  const short = shortText(change, style);
  if (short) return short;
  const [old = [], next = []] = [before, after];
  if (Array.isArray(old) && Array.isArray(next) && old.length + next.length > 0)
    return listText(change, old, next, style);

  // Beside a value of another type, text too is shown as JSON, so that "1" is not taken for 1.
  const isText = [before, after].every((value) => value === undefined || typeof value === "string");
  const textOf = (value: unknown): string =>
    isText ? ((value as string) ?? "") : (JSON.stringify(value) ?? "");
  const emptiness = before === "" ? "(was empty)" : after === "" ? "(now empty)" : "";
  return [
    ...labelled(change.path, [emptiness, change.note], style),
    ...lineDiffText(textOf(before), textOf(after), { ...style, indent: `${style.indent}  ` }),
  ];
}

/** `path: before → after`, if no value has several lines and both fit on one. */
function shortText({ path, before, after, note, isInsertion }: Change, style: Style): Line[] | undefined {
  const items = [before, after].flat().filter((item) => item !== undefined);
  if (items.length > WIDTH || !items.every(isShort)) return undefined;
  const isMixed = items.some((item) => typeof item !== "string");
  const sides = before === undefined && !isInsertion ? [after] : [before, after];
  const text = sides.map((value) => valueText(value, isMixed)).join(" → ");
  return widthOf(text) <= roomIn(style) ? labelled(path, [text, note], style) : undefined;
}

function isShort(item: unknown): boolean {
  return typeof item !== "string" || (item.length <= WIDTH && !item.includes("\n"));
}

/** `isMixed` says that other types are beside text, so that `1` and `true` cannot be left unquoted. */
function valueText(value: unknown, isMixed: boolean): string {
  if (value === undefined) return NONE;
  if (Array.isArray(value)) return `[${value.map((item) => valueText(item, isMixed)).join(", ")}]`;
  if (typeof value === "string") return PLAIN_WORD.test(value) && !isMixed ? value : quoted(value);
  if (typeof value !== "object" || value === null) return String(value);
  const entries = Object.entries(value).map(([key, inner]) => `${quoted(key)}: ${valueText(inner, true)}`);
  return `{${entries.join(", ")}}`;
}

function listText(change: Change, old: unknown[], next: unknown[], style: Style): Line[] {
  const { path, note } = change;
  const most = style.verbose ? Number.POSITIVE_INFINITY : MAX_ITEMS;
  const andMore = (total: number, what: string): Line[] =>
    total > most ? [remark(`  and ${plural(total - most, what)}`, style)] : [];

  if (change.before === undefined && next.every(isShort)) {
    const words = next.map(
      (item, index) =>
        `${index === 0 ? "[" : ""}${valueText(item, false)}${index < next.length - 1 ? "," : "]"}`,
    );
    if (words.every((word) => widthOf(word) <= roomIn(style))) {
      const rows = filled(pathRows(path, style), words, " ", style);
      return [
        ...filled(rows.slice(0, most), [note], "  ", style).map((row) => line(row)),
        ...andMore(rows.length, "more line"),
      ];
    }
  }
  const items = changedItems(old, next);
  const isInsertion = change.before !== undefined;
  return [
    ...items
      .slice(0, most)
      .flatMap(({ index, before, after }) =>
        changeText({ path: `${path}[${index}]`, before, after, note, isInsertion }, style),
      ),
    ...andMore(items.length, "more changed item"),
  ];
}

/** An item is numbered by its place in the new list or, if it is removed, by its place in the old one. */
function changedItems(old: unknown[], next: unknown[]): { index: number; before: unknown; after: unknown }[] {
  const keysOf = (items: unknown[]): string[] => items.map((item) => JSON.stringify(item));
  return replacementsBetween(keysOf(old), keysOf(next)).flatMap(({ oldStart, oldEnd, newStart, newEnd }) => {
    const [removed, added] = [old.slice(oldStart, oldEnd), next.slice(newStart, newEnd)];
    // A script mostly comes after its flags. If both it and they change, it must still meet its old self.
    const isScriptLast = [removed, added].every((items) => !isShort(items.at(-1)));
    const length = Math.max(removed.length, added.length);
    return Array.from({ length }, (_, step) => {
      const [from, to] = [removed, added].map(
        (items) => step - (isScriptLast ? length - items.length : 0),
      ) as [number, number];
      return {
        index: to in added ? newStart + to : oldStart + from,
        before: removed[from],
        after: added[to],
      };
    });
  });
}

/** The columns that a value has on a row of its own, under its path. */
function roomIn({ indent }: Style): number {
  return WIDTH - indent.length - 2;
}

function labelled(path: string, [value = "", note = ""]: readonly string[], style: Style): Line[] {
  const rows = filled(pathRows(path, style), [value], " ", style);
  return filled(rows, [note], "  ", style).map((row) => line(row));
}

/** A label's name can be any text, and longer than a line. */
function pathRows(path: string, style: Style): string[] {
  const isPlain = /^[\w./@[\]-]+$/.test(path) && path.length < roomIn(style);
  const parts = isPlain ? [path] : [...quotedParts(path, roomIn(style))];
  return parts.map((part, index) => `${style.indent}${part}${index < parts.length - 1 ? " \\" : ":"}`);
}

/** Adds each word to the last row, or else starts a new one. A word is never cut, as its spaces matter. */
function filled(
  start: readonly string[],
  words: readonly string[],
  gap: string,
  { indent }: Style,
): string[] {
  const rows = [...start];
  for (const word of words.filter(Boolean)) {
    const longer = `${rows.at(-1)}${gap}${word}`;
    if (widthOf(longer) <= WIDTH) rows[rows.length - 1] = longer;
    else rows.push(`${indent}  ${word}`);
  }
  return rows;
}
