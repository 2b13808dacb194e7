import { left, right } from "fp-ts/lib/Either.js";
import type { Role, Route } from "../schema/api/route.ts";
import { type Failure, fail, type Result } from "../schema/failure.ts";
import { LIMITS } from "../schema/limits.ts";
import { hashToken } from "./tokens.ts";

export interface Caller {
  readonly name: string;
  readonly role: Role;
}

export type Authenticate = (token: string) => Promise<Caller | undefined>;

const WINDOW_MS = 60_000;
const MAX_REMEMBERED = 10_000;

/** Decides who a request is from, and stops an address that keeps guessing. */
export class Authenticator {
  readonly #failures = new Map<string, { count: number; untilMs: number }>();
  /** A token that has worked from an address goes on working there, so a noisy neighbour locks no one out. */
  readonly #proven = new Set<string>();

  constructor(private readonly authenticate: Authenticate) {}

  async admit(token: string | undefined, address: string, access: Route["access"]): Promise<Result<Caller>> {
    if (access === "anyone") return right({ name: "anyone", role: "viewer" });
    if (!token) return fail("unauthorized", "This needs a token, sent as `Authorization: Bearer TOKEN`.");
    const pair = `${address} ${hashToken(token)}`;
    const known = this.#failures.get(address);
    const failures =
      known && known.untilMs > Date.now() ? known : { count: 0, untilMs: Date.now() + WINDOW_MS };
    if (failures.count >= LIMITS.failedSignInsPerMinute && !this.#proven.has(pair)) {
      return fail(
        "too_many_failures",
        "Too many wrong tokens came from this address. Try again in a minute.",
      );
    }
    const caller = await this.authenticate(token);
    if (!caller) {
      if (this.#failures.size >= MAX_REMEMBERED) this.#failures.clear();
      // Read again: other guesses may have been counted while this one was looked up.
      const latest = this.#failures.get(address);
      const current = latest && latest.untilMs > Date.now() ? latest : failures;
      this.#failures.set(address, { ...current, count: current.count + 1 });
      return fail("unauthorized", "The token is wrong, or has been revoked.");
    }
    if (this.#proven.size >= MAX_REMEMBERED) this.#proven.clear();
    this.#proven.add(pair);
    const refusal = refusalFor(caller, access);
    return refusal ? left(refusal) : right(caller);
  }
}

export function refusalFor({ name, role }: Caller, access: Route["access"]): Failure | undefined {
  if (access !== "admin" || role === "admin") return undefined;
  return { code: "forbidden", message: `"${name}" is a viewer, and this needs an admin.` };
}

export function bearerOf(authorization: string | undefined): string | undefined {
  return /^bearer +(\S+) *$/i.exec(authorization ?? "")?.[1];
}
