import { spawn } from "node:child_process";
import { type Either, left, right } from "fp-ts/lib/Either.js";
import { codeOf, messageOf } from "../../base/errors.ts";
import { describeExit, send } from "./process-group.ts";

const MAX_OUTPUT = 2 ** 20;

export interface CommandEnvironment {
  readonly env: Readonly<Record<string, string>>;
  readonly cwd: string;
  readonly uid?: number;
  readonly gid?: number;
  /** Ends the command early. */
  readonly signal?: AbortSignal;
}

/**
 * Runs a short command to its end, and gives its standard output. On the left is how it failed,
 * without anything that it printed: that may hold a secret, and goes only to `onErrorOutput`.
 */
export function runCommand(
  [program = "", ...args]: readonly string[],
  environment: CommandEnvironment,
  timeoutMs: number,
  onErrorOutput?: (text: string) => void,
): Promise<Either<string, string>> {
  return new Promise((resolve) => {
    const child = spawn(program, args, {
      ...environment,
      killSignal: "SIGKILL",
      detached: true,
      stdio: ["ignore", "pipe", onErrorOutput ? "pipe" : "ignore"],
    });
    const killGroup = (): void => void (child.pid && send(-child.pid, "SIGKILL"));
    const finish = (result: Either<string, string>): void => {
      clearTimeout(timer);
      resolve(result);
    };
    const timer = setTimeout(() => {
      killGroup();
      finish(left(`did not end in ${timeoutMs / 1000}s`));
    }, timeoutMs);
    let output = "";
    child.stdout?.setEncoding("utf8").on("data", (text: string) => {
      if (output.length < MAX_OUTPUT) output += text;
    });
    if (onErrorOutput) child.stderr?.setEncoding("utf8").on("data", onErrorOutput);
    child.once("error", (error) => finish(left(describeSpawnError(program, error))));
    child.once("exit", killGroup);
    child.once("close", (status, signal) =>
      finish(status === 0 ? right(output) : left(describeExit(status, signal))),
    );
  });
}

export function describeSpawnError(program: string, error: unknown): string {
  const causes: Record<string, string> = {
    ENOENT: "no such program",
    EACCES: "it is not executable",
    EPERM: "the agent may not switch to that user",
  };
  return `cannot run "${program}": ${causes[codeOf(error) ?? ""] ?? codeOf(error) ?? messageOf(error)}`;
}
