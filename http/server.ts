import { randomUUID } from "node:crypto";
import type { Socket } from "node:net";
import fastify, {
  type FastifyInstance,
  type FastifyReply,
  type FastifyRequest,
  LogController,
} from "fastify";
import type { Logger } from "pino";
import type { Failure } from "../schema/failure.ts";
import { LIMITS } from "../schema/limits.ts";
import { errorBody, failureOf, markFailure, Refusal } from "./errors.ts";
import { parseJsonBody } from "./json-body.ts";

export interface Tls {
  readonly cert: string;
  readonly key: string;
}

export interface ServerOptions {
  readonly log: Logger;
  readonly tls?: Tls;
  /** The web origins, besides its own, whose pages may call it. */
  readonly origins?: readonly string[];
  /** Turns a thrown error that is no bug, such as a lost database, into a failure. */
  readonly recognize?: (error: unknown) => Failure | undefined;
  /** Gives the HTML for a failure, on the paths that people rather than programs ask for. */
  readonly errorPage?: (request: FastifyRequest, reply: FastifyReply, failure: Failure) => string | undefined;
}

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"] as const;

function noCompiler(): never {
  throw new Error("a route was given a JSON Schema");
}

/** A server whose every answer has a request id, and whose every error has the one shape. */
export function createServer({
  log,
  tls,
  origins = [],
  recognize,
  errorPage,
}: ServerOptions): FastifyInstance {
  const refuse = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const failure = failureOf(error, request, recognize);
    const page = errorPage?.(request, reply, failure);
    markFailure(reply, failure).type(page ? "text/html; charset=utf-8" : "application/json; charset=utf-8");
    reply.send(page ?? JSON.stringify(errorBody(request.id, failure)));
  };
  const app = fastify({
    ...(tls && { https: tls }),
    loggerInstance: log,
    logController: new LogController({ disableRequestLogging: true, requestIdLogLabel: "request_id" }),
    // Routes validate with zod. Giving fastify these compilers keeps it from loading its own at every start.
    schemaController: { compilersFactory: { buildValidator: noCompiler, buildSerializer: noCompiler } },
    genReqId: () => randomUUID(),
    bodyLimit: LIMITS.bodyBytes,
    return503OnClosing: false,
    frameworkErrors: refuse,
    clientErrorHandler: refuseMalformed,
  }) as unknown as FastifyInstance;

  app.setErrorHandler(refuse);
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    "application/json",
    { parseAs: "buffer" },
    async (_: FastifyRequest, body: Buffer) => parseJsonBody(body),
  );
  app.addHook("onRequest", async (request, reply) => {
    reply.header("x-request-id", request.id).header("x-content-type-options", "nosniff");
    if (admitOrigin(request, reply, origins)) return reply.code(204).send();
    // Here rather than in a handler, so that the body of such a request is never read.
    if (request.is404) throw new Refusal(noRoute(app, request));
    return undefined;
  });
  app.addHook("onResponse", async (request, reply) => {
    const isRoutine = request.method === "GET" && reply.statusCode < 400;
    const entry = {
      method: request.method,
      path: request.url,
      status: reply.statusCode,
      ms: Math.round(reply.elapsedTime),
    };
    request.log[isRoutine ? "debug" : "info"](entry, "request");
  });
  return app;
}

/** Throws for an origin that is not listed. Returns whether the request is a CORS preflight. */
function admitOrigin(request: FastifyRequest, reply: FastifyReply, origins: readonly string[]): boolean {
  const { origin, host } = request.headers;
  if (origin === undefined || origin.replace(/^https?:\/\//, "") === host) return false;
  if (!origins.includes(origin))
    throw new Refusal({ code: "origin_refused", message: "Requests from that web origin are not allowed." });
  reply
    .header("access-control-allow-origin", origin)
    .header("vary", "origin")
    .header("access-control-expose-headers", "x-request-id");
  if (request.method !== "OPTIONS") return false;
  reply
    .header("access-control-allow-methods", METHODS.join(", "))
    .header("access-control-allow-headers", "authorization, content-type");
  return true;
}

function noRoute(app: FastifyInstance, request: FastifyRequest): Failure {
  const url = request.url.split("?", 1)[0] ?? "";
  const allow = METHODS.filter((method) => app.findRoute({ method, url })).join(", ");
  if (!allow) return { code: "no_route", message: `There is nothing at ${url}.` };
  return {
    code: "method_not_allowed",
    message: `${url} takes ${allow}, and not ${request.method}.`,
    details: { allow },
  };
}

/** For bytes that are not HTTP, where there is no request to reply to. */
function refuseMalformed(_: Error, socket: Socket): void {
  const id = randomUUID();
  const body = JSON.stringify(
    errorBody(id, {
      code: "invalid_request",
      message: "The request is not valid HTTP, or its headers are too large.",
    }),
  );
  const head = `HTTP/1.1 400 Bad Request\r\nconnection: close\r\nx-request-id: ${id}\r\ncontent-type: application/json\r\ncontent-length: ${body.length}`;
  if (socket.writable) socket.write(`${head}\r\n\r\n${body}`);
  socket.destroy();
}
