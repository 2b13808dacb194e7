import { left, right } from "fp-ts/lib/Either.js";
import type { TaskEither } from "fp-ts/lib/TaskEither.js";
import type { Failure, Result } from "../schema/failure.ts";

/**
 * Carries an expected failure out of recursive walks, streams and callbacks, which can only throw.
 * It never leaves this folder: each entry point turns it into a value with `catchRefusal`.
 */
class Refusal extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

export function refuse(message: string): never {
  throw new Refusal({ code: "invalid_request", message });
}

export function orRefuse<T>(result: Result<T>): T {
  if (result._tag === "Left") throw new Refusal(result.left);
  return result.right;
}

/** Anything else that `work` throws is a bug, and is thrown on. */
export function catchRefusal<T>(work: () => Promise<T>): TaskEither<Failure, T> {
  return async () => {
    try {
      return right(await work());
    } catch (error) {
      if (error instanceof Refusal) return left(error.failure);
      throw error;
    }
  };
}
