import { setMaxListeners } from "node:events";
import { createServer as createHttpServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import type { FastifyInstance } from "fastify";
import { isLeft, right } from "fp-ts/lib/Either.js";
import type { Logger } from "pino";
import { databaseFailure } from "../db/connection.ts";
import { openStore } from "../db/open-store.ts";
import { isWorthPruning } from "../db/prune-history.ts";
import { Agents } from "../http/agents.ts";
import { Authenticator } from "../http/authenticator.ts";
import type { Peer } from "../http/client.ts";
import { type ListenOptions, listen, shutDown } from "../http/listen.ts";
import { addRoutes } from "../http/routes.ts";
import { createServer } from "../http/server.ts";
import { newToken } from "../http/tokens.ts";
import { PlanIndex } from "../planner/plan-index.ts";
import { CONTROLLER_API } from "../schema/api/controller-api.ts";
import type { Result } from "../schema/failure.ts";
import { Background, type BackgroundOptions } from "./background.ts";
import type { Context } from "./context.ts";
import { controllerHandlers } from "./handlers.ts";
import { ControllerMetrics } from "./metrics.ts";
import { pruneNow } from "./operations/pruning.ts";
import { tokenLookup } from "./operations/tokens.ts";
import { settleFleetSecret } from "./secrets.ts";

export interface ControllerOptions {
  readonly stateDir: string;
  readonly databaseUrl?: string;
  readonly fleetSecret?: string;
  /** The authority behind the agents' certificates. */
  readonly ca?: string;
  readonly allowPlainHttp?: boolean;
  readonly maxArtifactBytes: number;
  readonly log: Logger;
  /** The name under which commands from the state folder act. */
  readonly localUser: string;
  /** Absent for a controller that lives for one command: it then runs no loops. */
  readonly serve?: BackgroundOptions & {
    readonly listen: ListenOptions;
    readonly adminToken: string;
    readonly origins: readonly string[];
  };
}

export interface RunningController {
  readonly url: string;
  /** A loopback address and a token for commands on this machine, valid until the controller stops. */
  readonly local: Peer;
  stop(): Promise<void>;
}

export async function startController(options: ControllerOptions): Promise<Result<RunningController>> {
  const { stateDir, databaseUrl, log, serve } = options;
  const opened = await openStore(databaseUrl ? { url: databaseUrl } : { stateDir }, (error) =>
    log.warn({ error: error.message }, "a database connection was lost"),
  );
  if (isLeft(opened)) return opened;
  const store = opened.right;
  const fleetSecret = await settleFleetSecret(store, stateDir, options.fleetSecret);
  if (isLeft(fleetSecret)) {
    await store.connection.close();
    return fleetSecret;
  }

  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  let background: Background | undefined;
  const context: Context = {
    store,
    agents: new Agents({
      fleetSecret: fleetSecret.right,
      ca: options.ca,
      allowPlainHttp: options.allowPlainHttp,
    }),
    log,
    metrics: new ControllerMetrics(),
    planIndex: new PlanIndex(),
    fleetSecret: fleetSecret.right,
    maxArtifactBytes: options.maxArtifactBytes,
    signal: stopping.signal,
    collectsInBackground: serve !== undefined,
    announce: (event) => background?.announce(event),
  };
  const localToken = newToken();
  const authenticator = new Authenticator(
    tokenLookup(store, [
      { name: options.localUser, token: localToken },
      ...(serve ? [{ name: "admin", token: serve.adminToken }] : []),
    ]),
  );
  const web = serve && (await import("./console/console.ts"));
  const app = createServer({
    log,
    tls: serve?.listen.tls,
    origins: serve?.origins,
    recognize: databaseFailure,
    errorPage: web?.errorPage,
  });
  const handlers = controllerHandlers(context);
  addRoutes(app, authenticator, CONTROLLER_API, handlers);
  web?.addConsole(app, authenticator, handlers, context.fleetSecret);

  const local = await listenLocally(app);
  const stop = async (): Promise<void> => {
    stopping.abort();
    local.server.close();
    await Promise.all([shutDown(app), background?.stop()]);
    local.server.closeAllConnections();
    context.agents.close();
    try {
      // A user may never run `planner serve`, whose loop prunes the history, so single commands prune it too.
      if (!serve && (await isWorthPruning(store))) await pruneNow(context);
    } finally {
      await store.connection.close();
    }
  };
  const url = serve ? await listen(app, serve.listen) : right(local.url);
  if (isLeft(url)) {
    await stop();
    return url;
  }
  if (serve) background = new Background(context, serve);
  return right({ url: url.right, local: { url: local.url, token: localToken }, stop });
}

/** The same routes on a loopback port of their own, so that local commands need no certificate. */
async function listenLocally(app: FastifyInstance): Promise<{ server: Server; url: string }> {
  await app.ready();
  const server = createHttpServer({ requestTimeout: 0 }, app.routing);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  return { server, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}
