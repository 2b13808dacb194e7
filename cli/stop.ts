import type { Failure, Result } from "../schema/failure.ts";
import type { ExitStatus } from "./exit-status.ts";

/** Ends a command with a message and no stack trace. */
export class Stop extends Error {
  constructor(
    readonly failure: Failure,
    readonly status: ExitStatus = 1,
  ) {
    super(failure.message);
  }
}

export function orStop<T>(result: Result<T>): T {
  if (result._tag === "Left") throw new Stop(result.left);
  return result.right;
}

/** For a mistake in the arguments. */
export function refuse(message: string): never {
  throw new Stop({ code: "invalid_request", message });
}
