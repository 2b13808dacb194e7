import { isLeft, right } from "fp-ts/lib/Either.js";
import { suggestion } from "../../base/text.ts";
import type { Result } from "../../schema/failure.ts";
import { mistake, type Parameter } from "./parameters.ts";
import { withoutComment } from "./yaml-value.ts";

type Parameters = readonly Parameter<unknown>[];

export function usageOf(parameters: Parameters): string {
  return parameters
    .map((one) => (one.kind === "flag" || one.isOptional ? `[${one.name}]` : one.name))
    .join(" ");
}

/** The first word of a text, and what follows it. A comment has no words. */
export function firstWord(text: string): [word: string, rest: string] {
  const trimmed = text.trim();
  if (trimmed.startsWith("#")) return ["", ""];
  const [word = ""] = trimmed.split(/\s/, 1);
  return [word, trimmed.slice(word.length).trimStart()];
}

/** Gives each parameter its value, in the order of their declaration. No word is left unread. */
export function readArguments(parameters: Parameters, text: string): Result<unknown[]> {
  const split = splitArguments(parameters, text);
  if (isLeft(split)) return split;
  const given = split.right;
  const values: unknown[] = [];
  for (const parameter of parameters) {
    if (parameter.kind === "flag") {
      values.push(parameter.read(given.has(parameter)));
      continue;
    }
    if (!given.get(parameter) && !parameter.isOptional) return mistake(`${parameter.name} is missing.`);
    const value = parameter.read(given.get(parameter) ?? "");
    if (isLeft(value)) return value;
    values.push(value.right);
  }
  return right(values);
}

/** A flag may stand anywhere, except in the middle of a `rest`. */
function splitArguments(parameters: Parameters, text: string): Result<Map<Parameter<unknown>, string>> {
  const flags = new Map(parameters.filter(({ kind }) => kind === "flag").map((one) => [one.name, one]));
  const unfilled = parameters.filter((one) => one.kind !== "flag");
  const given = new Map<Parameter<unknown>, string>();
  for (let rest = text; ; ) {
    const [word, after] = firstWord(rest);
    if (!word) return right(given);
    const parameter = flags.get(word) ?? unfilled.shift();
    if (parameter?.kind === "rest") {
      const value = withoutComment(rest);
      const last = flags.get(value.split(/\s/).at(-1) ?? "");
      if (last) given.set(last, last.name);
      return right(given.set(parameter, last ? value.slice(0, -last.name.length).trimEnd() : value));
    }
    if (word.startsWith("--") && parameter?.kind !== "flag" && !parameter?.takesDashes) {
      return mistake(`there is no flag "${word}".${suggestion(word, flags.keys())}`);
    }
    if (!parameter) return mistake(`"${word}" is one word too many.`);
    given.set(parameter, word);
    rest = after;
  }
}
