import { type Either, left } from "fp-ts/lib/Either.js";
import { printable, suggestion } from "../base/text.ts";

/** Every expected failure, with its HTTP status. Codes are stable: programs match on them. */
export const FAILURES = {
  invalid_request: { status: 400, meaning: "The request does not match the route's schema." },
  invalid_json: { status: 400, meaning: "The body is not JSON, or nests too deeply." },
  invalid_fleet: { status: 400, meaning: "The fleet has a mistake." },
  invalid_script: { status: 400, meaning: "A simulator script has a mistake." },
  invalid_backup: { status: 400, meaning: "The backup is damaged, cut short or from a newer release." },
  invalid_artifact: {
    status: 400,
    meaning: "An artifact's bytes do not match their digest, or its manifest has a mistake.",
  },
  ambiguous_reference: { status: 400, meaning: "A prefix matches more than one id." },
  unauthorized: { status: 401, meaning: "The token is missing, wrong or revoked." },
  forbidden: { status: 403, meaning: "A viewer's token cannot change anything." },
  origin_refused: { status: 403, meaning: "The request comes from a web origin that is not listed." },
  not_found: { status: 404, meaning: "No such blueprint, sled, zone or other thing." },
  no_route: { status: 404, meaning: "No such path." },
  method_not_allowed: { status: 405, meaning: "The path does not take this method." },
  stale_generation: { status: 409, meaning: "The agent holds a newer generation." },
  generation_conflict: { status: 409, meaning: "The agent holds this generation with other content." },
  stale_membership: { status: 409, meaning: "The agent holds a newer membership of a quorum." },
  wrong_sled: { status: 409, meaning: "The config is meant for another sled." },
  stale_blueprint: { status: 409, meaning: "The target or the policy has moved since planning." },
  stale_policy: { status: 409, meaning: "The policy has moved since the forecast." },
  check_failed: { status: 409, meaning: "The blueprint breaks an invariant." },
  address_conflict: { status: 409, meaning: "Two zones, or a zone and a claim, disagree on an address." },
  policy_refused: { status: 409, meaning: "The change cannot be applied to the fleet as it stands." },
  data_loss: { status: 409, meaning: "The change would discard stored data, and that was not allowed." },
  sled_in_use: { status: 409, meaning: "The sled still answers and runs zones, and was not forced." },
  zone_expunged: { status: 409, meaning: "An expunged zone takes no new hold." },
  already_exists: { status: 409, meaning: "The name or version is taken, or the database is not empty." },
  paused: { status: 409, meaning: "Execution is paused." },
  config_moved: { status: 412, meaning: "The agent's config is not the one named by If-Match." },
  body_too_large: { status: 413, meaning: "The body is past the size limit." },
  unsupported_media_type: { status: 415, meaning: "The body's content type is not taken here." },
  too_many_failures: { status: 429, meaning: "Too many wrong tokens came from this address." },
  internal: { status: 500, meaning: "A bug. The server's log has the rest, under the request id." },
  cannot_start: { status: 500, meaning: "A server or database could not be started." },
  unreachable: { status: 502, meaning: "An agent or controller did not answer." },
  bad_answer: { status: 502, meaning: "What answered is not an agent or controller of this release." },
  undelivered: { status: 502, meaning: "A sled has its config, but not an artifact that it needs." },
  queue_full: { status: 503, meaning: "The agent has too many configs waiting." },
  unavailable: { status: 503, meaning: "The database is away, or the server is stopping." },
} as const satisfies Record<string, { status: number; meaning: string }>;

export type FailureCode = keyof typeof FAILURES;

export interface Failure {
  readonly code: FailureCode;
  readonly message: string;
  readonly details?: Readonly<Record<string, unknown>>;
}

export type Result<T> = Either<Failure, T>;

export function fail(code: FailureCode, message: string, details?: Failure["details"]): Result<never> {
  return left(details ? { code, message, details } : { code, message });
}

export function notFound(what: string, name: string, known: Iterable<string>): Result<never> {
  return fail("not_found", `There is no ${what} "${printable(name)}".${suggestion(name, known)}`);
}
