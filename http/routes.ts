import type { IncomingHttpHeaders } from "node:http";
import type { Readable } from "node:stream";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { isLeft, right } from "fp-ts/lib/Either.js";
import type { Registry } from "prom-client";
import { z } from "zod";
import { mapValues } from "../base/records.ts";
import type { COMMON_ROUTES, Route, Routes } from "../schema/api/route.ts";
import type { Result } from "../schema/failure.ts";
import { describeProblem, problemsOf, wordIssue } from "../schema/problem.ts";
import { type Authenticator, bearerOf, type Caller } from "./authenticator.ts";
import { Refusal } from "./errors.ts";
import { openApiOf } from "./openapi.ts";

/** An answer that is not plain JSON: it sets its own body, headers or status. */
export class Raw {
  constructor(
    readonly body: string | Readable | undefined,
    readonly headers: Readonly<Record<string, string>> = {},
    readonly status = 200,
  ) {}
}

type Part<R, K extends string> = R extends Record<K, infer S extends z.ZodType> ? z.output<S> : undefined;

export interface Call<R> {
  readonly params: Part<R, "params">;
  readonly query: Part<R, "query">;
  readonly body: R extends { accepts: string } ? Readable : Part<R, "body">;
  readonly headers: IncomingHttpHeaders;
  readonly caller: Caller;
}

export type Handlers<Api extends Routes> = {
  readonly [K in keyof Api]: (call: Call<Api[K]>) => Promise<Result<Part<Api[K], "response"> | Raw>>;
};

export function commonHandlers(
  title: string,
  api: Routes,
  metrics: () => Promise<Registry>,
): Handlers<typeof COMMON_ROUTES> {
  return {
    "GET /v1/health": async () => right({ status: "ok" }),
    "GET /v1/openapi.json": async () => right(openApiOf(title, api)),
    "GET /metrics": async () => {
      const registry = await metrics();
      return right(new Raw(await registry.metrics(), { "content-type": registry.contentType }));
    },
  };
}

/** Serves each route: the caller is checked before the body is read, and the handler gets only valid input. */
export function addRoutes<Api extends Routes>(
  app: FastifyInstance,
  authenticator: Authenticator,
  api: Api,
  handlers: Handlers<Api>,
): void {
  const callers = new WeakMap<FastifyRequest, Caller>();
  const streamed = new Set(Object.values(api).flatMap(({ accepts }) => accepts ?? []));
  for (const type of streamed) app.addContentTypeParser(type, (_, stream, done) => done(null, stream));

  for (const [key, route] of Object.entries(api)) {
    const [method = "", path = ""] = key.split(" ");
    const handler = handlers[key] as (call: object) => Promise<Result<unknown>>;
    app.route({
      method,
      url: path.replace(/\{(\w+)\}/g, ":$1"),
      onRequest: async (request) => {
        callers.set(
          request,
          orRefuse(
            await authenticator.admit(bearerOf(request.headers.authorization), request.ip, route.access),
          ),
        );
        checkMediaType(request, route);
      },
      handler: async (request, reply) => {
        const answer = orRefuse(
          await handler({
            params: route.params && validated(route.params, request.params, "The path"),
            query:
              route.query &&
              validated(route.query.strict(), typedQuery(route.query, request.query as object), "The query"),
            body: route.body ? validated(route.body, request.body ?? {}, "The body") : request.body,
            headers: request.headers,
            caller: callers.get(request),
          }),
        );
        if (!(answer instanceof Raw)) return reply.code(answer === undefined ? 204 : 200).send(answer);
        return reply
          .code(answer.status)
          .type(route.produces ?? "application/json")
          .headers(answer.headers)
          .send(answer.body);
      },
    });
  }
}

export function orRefuse<T>(result: Result<T>): T {
  if (isLeft(result)) throw new Refusal(result.left);
  return result.right;
}

function checkMediaType({ headers }: FastifyRequest, route: Route): void {
  const accept = route.accepts ?? "application/json";
  const type = headers["content-type"]?.split(";")[0]?.trim().toLowerCase();
  const hasBody = headers["transfer-encoding"] !== undefined || Number(headers["content-length"] ?? 0) > 0;
  if (type !== accept && (hasBody || route.accepts)) {
    throw new Refusal({
      code: "unsupported_media_type",
      message: `The body must be ${accept}.`,
      details: { accept },
    });
  }
}

export function validated<T>(schema: z.ZodType<T>, value: unknown, whole: string): T {
  const quick = schema.safeParse(value);
  if (quick.success) return quick.data;
  const problems = problemsOf(schema.safeParse(value, { error: wordIssue }).error ?? quick.error).slice(
    0,
    10,
  );
  const message = problems.map((problem) => describeProblem(problem, whole)).join(" ");
  throw new Refusal({ code: "invalid_request", message, details: { problems } });
}

/** Query values arrive as text. Those that the schema wants as numbers are converted. */
function typedQuery({ shape }: z.ZodObject, query: object): object {
  return mapValues({ ...query } as Record<string, unknown>, (value, name) => {
    const wanted = Object.hasOwn(shape, name) ? shape[name] : undefined;
    const inner =
      wanted instanceof z.ZodOptional || wanted instanceof z.ZodDefault ? wanted.unwrap() : wanted;
    return inner instanceof z.ZodNumber && /^-?\d+$/.test(String(value)) ? Number(value) : value;
  });
}
