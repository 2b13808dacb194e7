import http, { type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import { isLeft, left, right } from "fp-ts/lib/Either.js";
import type { z } from "zod";
import { codeOf, messageOf } from "../base/errors.ts";
import type { Routes } from "../schema/api/route.ts";
import { FAILURES, type FailureCode, fail, type Result } from "../schema/failure.ts";

export interface Peer {
  readonly url: string;
  readonly token: string;
}

type Given<R, K extends string> =
  R extends Record<K, infer S extends z.ZodType> ? { readonly [P in K]?: z.input<S> } : unknown;

export type Request<R> = Given<R, "params"> &
  Given<R, "query"> &
  Given<R, "body"> & {
    readonly headers?: Readonly<Record<string, string>>;
    /** A body to stream. Its content type goes in `headers`. */
    readonly stream?: Readable;
    /**
     * Limits the whole call. When the body or the answer is streamed, it limits each pause in the stream
     * instead.
     */
    readonly timeoutMs?: number;
    readonly signal?: AbortSignal;
  };

export type ResponseOf<R> = R extends { response: infer S extends z.ZodType } ? z.output<S> : undefined;

export interface Answer<T> {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly value: T;
}

interface Untyped extends Request<unknown> {
  readonly params?: Record<string, string>;
  readonly query?: Record<string, unknown>;
  readonly body?: unknown;
}

const CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: "nothing listens there",
  ECONNRESET: "the connection was cut",
  ENOTFOUND: "no such host",
  EPROTO: "it does not speak TLS",
};

/** Calls a server by its table of routes. Only the table's type is needed, so a short command loads no schema. */
export class Client<Api extends Routes> {
  readonly #agents = new Map<string, http.Agent>();

  /** `maxBytes` bounds an answer that is read whole. */
  constructor(private readonly options: { readonly ca?: string; readonly maxBytes?: number } = {}) {}

  async call<K extends keyof Api & string>(
    peer: Peer,
    key: K,
    request?: Request<Api[K]>,
  ): Promise<Result<ResponseOf<Api[K]>>> {
    const answer = await this.exchange(peer, key, request);
    return isLeft(answer) ? answer : right(answer.right.value);
  }

  /** Like `call`, and gives the status and headers too. */
  async exchange<K extends keyof Api & string>(
    peer: Peer,
    key: K,
    request?: Request<Api[K]>,
  ): Promise<Result<Answer<ResponseOf<Api[K]>>>> {
    const response = await this.#send(peer, key, (request ?? {}) as Untyped, "whole");
    if (isLeft(response)) return response;
    const value = await this.#read(peer, response.right);
    const { statusCode: status = 0, headers } = response.right;
    return isLeft(value) ? value : right({ status, headers, value: value.right as ResponseOf<Api[K]> });
  }

  async download<K extends keyof Api & string>(
    peer: Peer,
    key: K,
    request?: Request<Api[K]>,
  ): Promise<Result<IncomingMessage>> {
    const response = await this.#send(peer, key, (request ?? {}) as Untyped, "pause");
    if (isLeft(response) || response.right.statusCode === 200) return response;
    const refusal = await this.#read(peer, response.right);
    return isLeft(refusal) ? refusal : notOurs(peer, response.right);
  }

  close(): void {
    for (const agent of this.#agents.values()) agent.destroy();
  }

  async #send(
    peer: Peer,
    key: string,
    request: Untyped,
    limit: "whole" | "pause",
    mayRetry = true,
  ): Promise<Result<IncomingMessage>> {
    const [method, template = ""] = key.split(" ");
    const query = Object.entries(request.query ?? {}).flatMap(([name, value]) =>
      value === undefined ? [] : [`${name}=${encodeURIComponent(String(value))}`],
    );
    const path =
      template.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(request.params?.[name] ?? "")) +
      (query.length > 0 ? `?${query.join("&")}` : "");
    const body = request.body === undefined ? undefined : JSON.stringify(request.body);
    const headers = {
      authorization: `Bearer ${peer.token}`,
      ...(body && { "content-type": "application/json" }),
      ...request.headers,
    };
    const isTls = peer.url.startsWith("https:");
    const transport = isTls ? await import("node:https") : http;
    const agent =
      this.#agents.get(String(isTls)) ??
      new transport.Agent({ keepAlive: true, maxFreeSockets: 2, timeout: 30_000, ca: this.options.ca });
    this.#agents.set(String(isTls), agent);

    return new Promise((resolve) => {
      const outgoing = transport.request(
        peer.url,
        { method, path, headers, agent, signal: request.signal },
        (response) => resolve(right(response)),
      );
      const { timeoutMs, stream } = request;
      const giveUp = (): void => void outgoing.destroy(new Error(`no answer in ${(timeoutMs ?? 0) / 1000}s`));
      if (timeoutMs && (stream || limit === "pause")) outgoing.setTimeout(timeoutMs, giveUp);
      else if (timeoutMs) {
        const timer = setTimeout(giveUp, timeoutMs);
        outgoing.once("close", () => clearTimeout(timer));
      }
      outgoing.on("error", (error) => {
        // A kept connection may have been closed by a server that has since restarted.
        const isStale =
          mayRetry && outgoing.reusedSocket && codeOf(error) === "ECONNRESET" && method === "GET";
        resolve(isStale ? this.#send(peer, key, request, limit, false) : unreachable(peer, error));
      });
      if (!stream) return void outgoing.end(body);
      stream.on("error", (error) => outgoing.destroy(error)).pipe(outgoing);
      outgoing.once("close", () => stream.destroy());
    });
  }

  async #read(peer: Peer, response: IncomingMessage): Promise<Result<unknown>> {
    const chunks: Buffer[] = [];
    let bytes = 0;
    try {
      for await (const chunk of response) {
        bytes += chunk.length;
        if (bytes > (this.options.maxBytes ?? Number.POSITIVE_INFINITY)) return notOurs(peer, response);
        chunks.push(chunk);
      }
    } catch (error) {
      return unreachable(peer, error);
    }
    const { statusCode = 0 } = response;
    if (statusCode === 204 || statusCode === 304) return right(undefined);
    try {
      const value = JSON.parse(Buffer.concat(chunks).toString());
      if (statusCode === 200) return right(value);
      const code: FailureCode = Object.hasOwn(FAILURES, value.error_code) ? value.error_code : "bad_answer";
      return typeof value.message === "string"
        ? left({ code, message: value.message, details: value.details })
        : notOurs(peer, response);
    } catch {
      return notOurs(peer, response);
    }
  }
}

function unreachable({ url }: Peer, error: unknown): Result<never> {
  const cause = codeOf(error) ?? "";
  const advice = /CERT|SIGNATURE/.test(cause) ? " (name its authority with --ca)" : "";
  // A TLS or protocol error proves that something listens there, so it must not be taken for a silent
  // machine.
  const code = advice || /^(EPROTO|ERR_SSL|HPE_)/.test(cause) ? "bad_answer" : "unreachable";
  return fail(code, `${url}: ${CAUSES[cause] ?? messageOf(error)}${advice}`, { cause });
}

function notOurs({ url }: Peer, { statusCode }: IncomingMessage): Result<never> {
  return fail("bad_answer", `${url} answered ${statusCode}, but not as a planner server would`);
}
