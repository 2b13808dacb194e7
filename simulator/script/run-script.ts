import { isLeft, right } from "fp-ts/lib/Either.js";
import { lookup } from "../../base/records.ts";
import { printable, suggestion } from "../../base/text.ts";
import { fail, type Result } from "../../schema/failure.ts";
import type { Commands, Session } from "./command.ts";
import { FAULTS } from "./faults.ts";
import { ORDERS } from "./orders.ts";
import { STAGES } from "./stages.ts";
import { VIEWS } from "./views.ts";

export const COMMANDS: Commands = { ...ORDERS, ...FAULTS, ...STAGES, ...VIEWS };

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
  for (const [index, text] of script.split(/\r?\n/).entries()) {
    const command = text.trim();
    if (command.startsWith("|")) continue;
    const [name = "", ...words] = command.split(/\s+/);
    if (name === "" || name.startsWith("#")) {
      steps.push({ command, output: "" });
      continue;
    }
    const refuse = (message: string): Result<never> =>
      fail("invalid_script", printable(`${file}:${index + 1}: ${message}`));
    const known = lookup(COMMANDS, name);
    if (!known) return refuse(`there is no command "${name}".${suggestion(name, Object.keys(COMMANDS))}`);
    const needed = known.usage.split(" ").filter((word) => word && !word.startsWith("[")).length;
    const outcome =
      words.length < needed ? fail("invalid_script", "something is missing.") : known.run(session, words);
    if (isLeft(outcome) && outcome.left.code === "invalid_script")
      return refuse(`${outcome.left.message} Usage: ${name} ${known.usage}`);
    // A refusal is part of the story, as it would be for an operator.
    steps.push({ command, output: isLeft(outcome) ? `refused: ${outcome.left.message}` : outcome.right });
  }
  return right(steps);
}

export function transcriptOf(steps: readonly ScriptStep[]): string {
  return steps
    .flatMap(({ command, output }) => [
      command,
      ...(output ? output.split("\n").map((text) => `| ${text}`.trimEnd()) : []),
    ])
    .join("\n");
}
