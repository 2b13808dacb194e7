import type { AddressInfo } from "node:net";
import type { FastifyInstance } from "fastify";
import { right } from "fp-ts/lib/Either.js";
import { isLoopback } from "../base/addresses.ts";
import { codeOf, messageOf } from "../base/errors.ts";
import { endpointOf } from "../base/text.ts";
import { fail, type Result } from "../schema/failure.ts";
import type { Tls } from "./server.ts";

export interface ListenOptions {
  readonly host: string;
  readonly port: number;
  readonly tls?: Tls;
  /** Allows tokens to cross a network in the clear. */
  readonly allowPlainHttp?: boolean;
}

const PLAIN_HTTP_ADVICE = "Use TLS, or pass --allow-plain-http if the network is trusted.";

/** Returns the server's URL. */
export async function listen(
  app: FastifyInstance,
  { host, port, tls, allowPlainHttp }: ListenOptions,
): Promise<Result<string>> {
  if (!tls && !allowPlainHttp && !isLoopback(host)) {
    return fail(
      "cannot_start",
      `Listening on ${host} without --tls-cert and --tls-key would send tokens in the clear. ${PLAIN_HTTP_ADVICE}`,
    );
  }
  try {
    await app.listen({ host, port });
  } catch (error) {
    const causes: Record<string, string> = {
      EADDRINUSE: "the port is in use. Choose another with --listen",
      EADDRNOTAVAIL: "this machine does not have that address",
      EACCES: "this user may not use that port",
    };
    return fail(
      "cannot_start",
      `Cannot listen on ${endpointOf(host, port)}: ${causes[codeOf(error) ?? ""] ?? messageOf(error)}.`,
    );
  }
  return right(`${tls ? "https" : "http"}://${endpointOf(host, (app.server.address() as AddressInfo).port)}`);
}

/** Gives requests under way `patienceMs` to finish, and then cuts their connections. */
export async function shutDown(app: FastifyInstance, patienceMs = 5000): Promise<void> {
  const idle = setInterval(() => app.server.closeIdleConnections(), 50);
  const timer = setTimeout(() => app.server.closeAllConnections(), patienceMs);
  await app.close();
  clearInterval(idle);
  clearTimeout(timer);
}
