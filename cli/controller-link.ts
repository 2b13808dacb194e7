import type { IncomingMessage } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { Client, type Peer, type Request, type ResponseOf } from "../http/client.ts";
import { isUsableToken } from "../http/tokens.ts";
import type { ControllerApi } from "../schema/api/controller-api.ts";
import type { Failure, Result } from "../schema/failure.ts";
import { readEndpointFile } from "./endpoint-file.ts";
import { readSettingFile } from "./files.ts";
import { type GlobalOptions, stateDirOf } from "./global-options.ts";
import { refuse, Stop } from "./stop.ts";
import type { Terminal } from "./terminal.ts";

type Key = keyof ControllerApi;

const PROBE_MS = 2000;
const CALL_MS = 600_000;
const LOCK_WAIT_MS = 30_000;

/** A controller to call: one that was named, the one on the state folder, or one inside this process. */
export class ControllerLink {
  #current = 0;

  private constructor(
    private readonly client: Client<ControllerApi>,
    private readonly peers: readonly Peer[],
    /** Whether it lives for this command only, so that nothing happens once the command has ended. */
    readonly isInProcess: boolean,
    private readonly stopController?: () => Promise<void>,
  ) {}

  static async open(options: GlobalOptions, terminal: Terminal): Promise<ControllerLink> {
    const { server, database, ca } = options;
    const client = new Client<ControllerApi>({ ca: ca && readSettingFile(ca, "--ca") });
    if (server) return new ControllerLink(client, await namedPeers(options, server), false);
    for (let deadline = Date.now() + LOCK_WAIT_MS, isFirst = true; ; isFirst = false) {
      const running = database ? undefined : readEndpointFile(stateDirOf(options));
      const health = running && (await client.call(running, "GET /v1/health", { timeoutMs: LOCK_WAIT_MS }));
      if (running && health?._tag === "Right") return new ControllerLink(client, [running], false);
      const { startForOneCommand } = await import("./start-controller.ts");
      const started = await terminal.during("Opening the database", startForOneCommand(options));
      if (started._tag === "Right")
        return new ControllerLink(client, [started.right.local], true, started.right.stop);
      if (started.left.code !== "unavailable") throw new Stop(started.left);
      if (Date.now() > deadline)
        refuse(
          `${started.left.message} Wait for it, or run \`planner serve\` so that commands can share it.`,
        );
      if (isFirst) terminal.note(`${started.left.message} Waiting for it…`);
      await sleep(200);
    }
  }

  call<K extends Key>(
    key: K,
    request?: Request<ControllerApi[K]>,
  ): Promise<Result<ResponseOf<ControllerApi[K]>>> {
    // These would be done twice if the first controller had done them and died before it answered.
    const isRepeatable = !request?.stream && !/^POST .*(holds|tokens|restart|reverts|blueprints)$/.test(key);
    return this.#withFailover(isRepeatable, (peer, signal) =>
      this.client.call(peer, key, { timeoutMs: CALL_MS, signal, ...request } as Request<ControllerApi[K]>),
    );
  }

  download<K extends Key>(key: K, request?: Request<ControllerApi[K]>): Promise<Result<IncomingMessage>> {
    return this.#withFailover(true, (peer) =>
      this.client.download(peer, key, { timeoutMs: CALL_MS, ...request } as Request<ControllerApi[K]>),
    );
  }

  async close(): Promise<void> {
    this.client.close();
    await this.stopController?.();
  }

  async #withFailover<T>(
    isRepeatable: boolean,
    send: (peer: Peer, signal?: AbortSignal) => Promise<Result<T>>,
  ): Promise<Result<T>> {
    const failures: Failure[] = [];
    for (; failures.length < this.peers.length; this.#current = (this.#current + 1) % this.peers.length) {
      const peer = this.peers[this.#current] as Peer;
      const probe = this.peers.length > 1 ? await this.#probe(peer, PROBE_MS) : undefined;
      const result = probe?._tag === "Left" ? probe : await this.#watched(peer, send);
      if (result._tag === "Right") return result;
      const { code, details } = result.left;
      if (code === "unauthorized")
        return {
          ...result,
          left: { code, message: `${peer.url} does not accept the token in PLANNER_TOKEN.` },
        };
      if (code === "no_route")
        return {
          ...result,
          left: {
            code,
            message: `${peer.url} is not a controller, or is an older one. ${result.left.message}`,
          },
        };
      // "unreachable" with no cause came from the controller, and is about an agent: another controller would
      // not help.
      if (!(code === "unreachable" && details?.cause !== undefined) && code !== "unavailable") return result;
      failures.push(result.left);
      if (!isRepeatable && result !== probe) break;
    }
    const [first] = failures as [Failure];
    const message = `No controller answered: ${failures.map((failure) => failure.message).join("; ")}. Check that \`planner serve\` runs there.`;
    return { _tag: "Left", left: first.code === "unavailable" ? first : { ...first, message } };
  }

  /** A frozen controller keeps its connections open. With another to turn to, it is not waited for. */
  async #watched<T>(
    peer: Peer,
    send: (peer: Peer, signal?: AbortSignal) => Promise<Result<T>>,
  ): Promise<Result<T>> {
    if (this.peers.length === 1) return send(peer);
    const frozen = new AbortController();
    const watch = setInterval(
      async () => (await this.#probe(peer, 3 * PROBE_MS))._tag === "Left" && frozen.abort(),
      PROBE_MS,
    );
    return send(peer, frozen.signal).finally(() => clearInterval(watch));
  }

  #probe(peer: Peer, timeoutMs: number): Promise<Result<unknown>> {
    return this.client.call(peer, "GET /v1/health", { timeoutMs });
  }
}

async function namedPeers(options: GlobalOptions, list: string): Promise<Peer[]> {
  const { isLoopback, originOf } = await import("../base/addresses.ts");
  const token = process.env.PLANNER_TOKEN?.trim();
  if (!token || !isUsableToken(token))
    refuse(
      "--server needs a token in PLANNER_TOKEN, with no spaces or accents: the admin-token in the controller's state folder, or one from `planner token create`.",
    );
  return list.split(",").map((text) => {
    const url =
      originOf(text.trim()) ??
      refuse(`"${text}" is not a controller's address, such as https://10.0.0.2:7070.`);
    if (url.startsWith("http:") && !options.allowPlainHttp && !isLoopback(new URL(url).hostname)) {
      refuse(
        `The token would travel to ${url} in the clear. Use https, or pass --allow-plain-http if the network is trusted.`,
      );
    }
    return { url, token };
  });
}
