import { join, resolve } from "node:path";
import type { FastifyInstance } from "fastify";
import { isLeft, right } from "fp-ts/lib/Either.js";
import type { Logger } from "pino";
import { messageOf } from "../base/errors.ts";
import { Authenticator } from "../http/authenticator.ts";
import { type ListenOptions, listen, shutDown } from "../http/listen.ts";
import { addRoutes } from "../http/routes.ts";
import { createServer, type Tls } from "../http/server.ts";
import { hashToken, matchesHash } from "../http/tokens.ts";
import { AGENT_API } from "../schema/api/agent-api.ts";
import type { PortRange } from "../schema/blueprint.ts";
import { fail, type Result } from "../schema/failure.ts";
import { Artifacts } from "./artifacts.ts";
import { ConfigQueue } from "./config-queue.ts";
import { Disks } from "./disks.ts";
import { claimFolder } from "./folder.ts";
import { type AgentParts, agentHandlers } from "./handlers.ts";
import type { Host } from "./host.ts";
import { Housekeeping } from "./housekeeping.ts";
import { Ledger } from "./ledger.ts";
import { AgentMetrics } from "./metrics.ts";
import { systemProcessTable } from "./processes/process-table.ts";
import { Supervisor } from "./supervisor.ts";
import { ZoneLogs } from "./zone/logs.ts";
import { ZoneRecords } from "./zone/records.ts";

export interface AgentOptions {
  readonly name: string;
  readonly dir: string;
  readonly token: string;
  readonly listen: ListenOptions;
  readonly ports: PortRange;
  /** Each disk's folder, by name. If there is none, the agent makes one inside `dir`. */
  readonly disks: ReadonlyMap<string, string>;
  readonly secretsDir?: string;
  readonly networkInterface?: string;
  readonly trashRetentionMs: number;
  readonly zoneLogBytes: number;
  readonly maxUnpackedBytes: number;
  readonly log: Logger;
}

export interface RunningAgent {
  readonly url: string;
  /** Leaves the zones running. */
  stop(): Promise<void>;
}

export async function startAgent(options: AgentOptions): Promise<Result<RunningAgent>> {
  const folder = await claimFolder(options.dir, "Each agent needs a --dir of its own.");
  if (isLeft(folder)) return folder;
  const started = await startIn(folder.right.dir, options).catch((error) =>
    fail("cannot_start", `The agent cannot start: ${messageOf(error)}.`),
  );
  if (isLeft(started)) {
    folder.right.unlock();
    return started;
  }
  return right({ url: started.right.url, stop: () => started.right.stop().finally(folder.right.unlock) });
}

async function startIn(dir: string, options: AgentOptions): Promise<Result<RunningAgent>> {
  const { name, ports } = options;
  const opened = await Ledger.open(dir, name);
  if (isLeft(opened)) return opened;
  const ledger = opened.right;
  const metrics = new AgentMetrics();
  const host = hostOf(dir, options, () => metrics.crashes.inc());
  await host.disks.initialize(ledger.held?.config.disks ?? []);

  const supervisor = new Supervisor(host);
  await supervisor.recover(ledger.held !== undefined);
  const housekeeping = await Housekeeping.start(host, supervisor, ledger.held !== undefined);
  const queue = new ConfigQueue(name, ledger, (config) => supervisor.apply(config));

  const parts = { host, ports, ledger, queue, supervisor, metrics, notices: () => housekeeping.notices };
  const app = agentServer(parts, options.token, options.listen.tls);
  const stop = async (): Promise<void> => {
    await shutDown(app);
    await queue.drain();
    await Promise.all([housekeeping.stop(), supervisor.release()]);
  };
  const url = await listen(app, options.listen);
  if (isLeft(url)) {
    await stop();
    return url;
  }
  // Applied only after listening, so that an agent which cannot listen starts no zone.
  if (ledger.held) supervisor.apply(ledger.held.config);
  return right({ url: url.right, stop });
}

export function agentServer(parts: AgentParts, token: string, tls?: Tls): FastifyInstance {
  const hash = hashToken(token);
  const authenticator = new Authenticator(async (given) =>
    matchesHash(given, hash) ? { name: "controller", role: "admin" } : undefined,
  );
  const app = createServer({ log: parts.host.log, tls });
  addRoutes(app, authenticator, AGENT_API, agentHandlers(parts));
  return app;
}

function hostOf(dir: string, options: AgentOptions, onCrash: () => void): Host {
  const disks = options.disks.size > 0 ? [...options.disks] : [["d0", join(dir, "disks", "d0")] as const];
  return {
    name: options.name,
    dir,
    secretsDir: resolve(options.secretsDir ?? join(dir, "secrets")),
    networkInterface: options.networkInterface,
    disks: new Disks(new Map(disks.map(([name, path]) => [name, resolve(path)])), options.trashRetentionMs),
    artifacts: new Artifacts(join(dir, "artifacts"), options.maxUnpackedBytes, options.log),
    logs: new ZoneLogs(join(dir, "logs"), options.zoneLogBytes),
    records: new ZoneRecords(join(dir, "records")),
    processes: systemProcessTable(),
    log: options.log,
    onCrash,
  };
}
