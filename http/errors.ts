import type { FastifyReply, FastifyRequest } from "fastify";
import { codeOf } from "../base/errors.ts";
import type { ErrorBody } from "../schema/api/route.ts";
import { FAILURES, type Failure } from "../schema/failure.ts";

/** Carries an expected failure through code that can only throw, such as fastify's hooks and parsers. */
export class Refusal extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

export function errorBody(requestId: string, { code, message, details }: Failure): ErrorBody {
  return { request_id: requestId, error_code: code, message, ...(details && { details }) };
}

/** Sets the status, and the headers that the status calls for. */
export function markFailure(reply: FastifyReply, failure: Failure): FastifyReply {
  const { status } = FAILURES[failure.code];
  if (status === 401) reply.header("www-authenticate", 'Bearer realm="planner"');
  if (status === 405) reply.header("allow", String(failure.details?.allow));
  if (status === 415) reply.header("accept", String(failure.details?.accept ?? "application/json"));
  if (status === 429 || status === 503) reply.header("retry-after", status === 429 ? "60" : "1");
  return reply.code(status).header("x-request-id", reply.request.id);
}

/** What the client is told of something thrown. A bug's details go only to the log. */
export function failureOf(
  error: unknown,
  request: FastifyRequest,
  recognize?: (error: unknown) => Failure | undefined,
): Failure {
  if (error instanceof Refusal) return error.failure;
  const status = (error as { statusCode?: number }).statusCode;
  if (codeOf(error) === "FST_ERR_CTP_BODY_TOO_LARGE") {
    return {
      code: "body_too_large",
      message: `The body is larger than ${request.routeOptions.bodyLimit} bytes.`,
    };
  }
  if (status === 415)
    return { code: "unsupported_media_type", message: "The body must be application/json." };
  if (status && status >= 400 && status < 500)
    return { code: "invalid_request", message: `${(error as Error).message}.` };
  const recognized = recognize?.(error);
  request.log[recognized ? "warn" : "error"]({ err: error }, "request failed");
  return (
    recognized ?? {
      code: "internal",
      message: `Something went wrong. The server's log has more, under request ${request.id}.`,
    }
  );
}
