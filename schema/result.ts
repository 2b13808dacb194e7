import { left } from "fp-ts/lib/Either.js";
import type { Failure, FailureCode, Result } from "./failure.ts";
import { printable, suggestion } from "./text.ts";

export function fail(code: FailureCode, message: string, details?: Failure["details"]): Result<never> {
  return left(details ? { code, message, details } : { code, message });
}

export function notFound(what: string, name: string, known: Iterable<string>): Result<never> {
  return fail("not_found", `There is no ${what} "${printable(name)}".${suggestion(name, known)}`);
}

/** For a value that an invariant guarantees. Its absence is a bug. */
export function must<T>(value: T | undefined | null, what: string): T {
  if (value === undefined || value === null) throw new Error(`missing ${what}`);
  return value;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message || (codeOf(error) ?? error.name) : String(error);
}

/** The `code` of a system or driver error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === "string" ? code : undefined;
}
