import { isLeft, right } from "fp-ts/lib/Either.js";
import { lookup } from "../../base/records.ts";
import { printable, suggestion } from "../../base/text.ts";
import type { Result } from "../../schema/failure.ts";
import type { Command, Commands, Session } from "./command.ts";
import { FAULTS } from "./faults.ts";
import { ORDERS } from "./orders.ts";
import { mistake } from "./parameters.ts";
import { PROGRAMS } from "./programs.ts";
import { firstWord } from "./read-arguments.ts";
import { STAGES } from "./stages.ts";
import { VIEWS } from "./views.ts";

export const COMMANDS: Commands = { ...ORDERS, ...FAULTS, ...PROGRAMS, ...STAGES, ...VIEWS };

/** Short of the last date, in the year 275760, by more than any deadline that is added to the clock. */
const MAX_CLOCK_MS = Date.UTC(270_000, 0, 1);

export interface ScriptStep {
  readonly command: string;
  readonly output: string;
}

/**
 * Runs a script: one command to a line. A `#` starts a comment, and a line that starts with `|` is
 * output from an earlier run, so a transcript is itself a script.
 */
export function runScript(session: Session, script: string, file: string): Result<ScriptStep[]> {
  const steps: ScriptStep[] = [];
  for (const [index, text] of script.split(/\r\n?|\n/).entries()) {
    const command = text.trim();
    if (command.startsWith("|")) continue;
    const outcome = runLine(session, command);
    if (isLeft(outcome) && outcome.left.code === "invalid_script")
      return mistake(printable(`${file}:${index + 1}: ${outcome.left.message}`));
    // A refusal is part of the story, as it would be for an operator.
    steps.push({ command, output: isLeft(outcome) ? `refused: ${outcome.left.message}` : outcome.right });
  }
  return right(steps);
}

function runLine(session: Session, text: string): Result<string> {
  const [first, afterFirst] = firstWord(text);
  if (!first) return right("");
  const [second, afterSecond] = firstWord(afterFirst);
  const [name, rest] = lookup(COMMANDS, first) ? [first, afterFirst] : [`${first} ${second}`, afterSecond];
  const known = lookup(COMMANDS, name);
  if (!known) return unknownCommand(first);
  const outcome = runWithinTime(session, known, rest);
  if (!outcome) return mistake("this takes the clock past the last date that it can hold.");
  return isLeft(outcome) && outcome.left.code === "invalid_script"
    ? mistake(`${outcome.left.message} Usage: ${name} ${known.usage}`.trimEnd())
    : outcome;
}

function unknownCommand(typed: string): Result<never> {
  const names = Object.keys(COMMANDS).map(firstWord);
  const seconds = names.filter(([first]) => first === typed).map(([, second]) => second);
  if (seconds.length > 0) return mistake(`"${typed}" must be followed by one of: ${seconds.join(", ")}.`);
  const firsts = names.map(([first]) => first);
  return mistake(`there is no command "${typed}".${suggestion(typed, firsts)}`);
}

/** Undefined if the clock ran out. Any command may move it: a rollout waits out each `min_healthy`. */
function runWithinTime(session: Session, known: Command, text: string): Result<string> | undefined {
  try {
    const outcome = known.run(session, text);
    return session.world.nowMs > MAX_CLOCK_MS ? undefined : outcome;
  } catch (error) {
    // A forecast has a clock of its own, so the session's cannot tell.
    if (error instanceof RangeError && error.message === "Invalid time value") return undefined;
    throw error;
  }
}

export function transcriptOf(steps: readonly ScriptStep[]): string {
  return steps
    .flatMap(({ command, output }) => [
      command,
      ...(output ? output.split("\n").map((text) => `| ${text}`.trimEnd()) : []),
    ])
    .join("\n");
}
