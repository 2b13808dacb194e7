import { right } from "fp-ts/lib/Either.js";
import { parseDuration } from "../../base/units.ts";
import { PortRange } from "../../schema/blueprint.ts";
import { fail, type Result } from "../../schema/failure.ts";

/** One argument of a command: how its usage names it, and how its text is read. */
export type Parameter<T> =
  | { readonly kind: "flag"; readonly name: string; read(isGiven: boolean): T }
  | {
      /** A `rest` takes what is left of the line, as it was typed. */
      readonly kind: "word" | "rest";
      readonly name: string;
      readonly isOptional?: boolean;
      /** Whether `--x` is a value here, and not a mistyped flag. */
      readonly takesDashes?: boolean;
      read(text: string): Result<T>;
    };

/** A line that cannot be read. It ends the script, where any other failure is only printed. */
export function mistake(message: string): Result<never> {
  return fail("invalid_script", message);
}

export function word(name: string): Parameter<string> {
  return { kind: "word", name, read: right };
}

export function optionalWord(name: string): Parameter<string | undefined> {
  return { kind: "word", name, isOptional: true, read: (text) => right(text || undefined) };
}

export function flag(name: `--${string}`): Parameter<boolean> {
  return { kind: "flag", name, read: (isGiven) => isGiven };
}

/** A word of a zone's command, which may well be one of that program's flags. */
export const COMMAND_WORD: Parameter<string> = { kind: "word", name: "WORD", takesDashes: true, read: right };

/** In milliseconds. */
export const DURATION: Parameter<number> = {
  kind: "word",
  name: "DURATION",
  read: (text) => {
    const durationMs = parseDuration(text);
    return durationMs === undefined ? mistake(`"${text}" is not a duration.`) : right(durationMs);
  },
};

export const PORT_RANGE: Parameter<PortRange> = {
  kind: "word",
  name: "FIRST-LAST",
  read: (text) => {
    const [, first, last] = /^(\d+)-(\d+)$/.exec(text) ?? [];
    const { data } = PortRange.safeParse({ first: Number(first), last: Number(last) });
    return data && data.first <= data.last
      ? right(data)
      : mistake(`"${text}" is not a range of ports from 1 to 65535, with the lower one first.`);
  },
};
