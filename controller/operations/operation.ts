import type { TaskEither } from "fp-ts/lib/TaskEither.js";
import type { Failure } from "../../schema/failure.ts";

/** Work that can fail in an expected way. It starts when it is called, and a chain stops at its first failure. */
export type Operation<T> = TaskEither<Failure, T>;
