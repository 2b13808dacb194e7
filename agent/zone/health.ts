import { get } from "node:http";
import { connect } from "node:net";
import { isLeft } from "fp-ts/lib/Either.js";
import { codeOf, messageOf } from "../../base/errors.ts";
import { lookup } from "../../base/records.ts";
import { millisecondsOf } from "../../base/units.ts";
import type { Health } from "../../schema/inventory.ts";
import type { HealthCheck } from "../../schema/service.ts";
import type { ZoneConfig } from "../../schema/sled-config.ts";
import { Loop } from "../../system/loop.ts";
import { runCommand } from "../processes/run-command.ts";
import { expand, type ZoneEnvironment } from "./environment.ts";

/** A starting zone is checked this often, so that a rollout need not wait out a long interval. */
const EAGER_MS = 200;

export interface HealthState {
  readonly health: Health;
  readonly healthy_ms?: number;
  readonly error?: string;
}

/** Runs one check on one process until it is stopped, and tells `onCheck` the state after each try. */
export class HealthWatch {
  #state: HealthState = { health: "starting" };
  readonly #loop: Loop;
  readonly #startedMs = Date.now();
  #misses = 0;
  #isStopped = false;

  constructor(
    private readonly check: HealthCheck,
    config: ZoneConfig,
    environment: () => Promise<ZoneEnvironment>,
    private readonly onCheck: (state: HealthState) => void,
  ) {
    this.#loop = new Loop(
      async () => this.#note(await probe(check, config, environment)),
      (error) => this.#note(messageOf(error)),
    );
  }

  /** The result of a check that is under way is dropped. */
  stop(): void {
    this.#isStopped = true;
    void this.#loop.stop();
  }

  /** Returns the pause before the next check. */
  #note(problem: string | undefined): number {
    const intervalMs = millisecondsOf(this.check.interval);
    const { health, healthy_ms = Date.now() } = this.#state;
    this.#misses = problem === undefined ? 0 : this.#misses + 1;
    const hasFailed =
      health === "starting"
        ? Date.now() - this.#startedMs >= intervalMs * this.check.failures
        : this.#misses >= this.check.failures;
    if (problem === undefined) this.#state = { health: "passing", healthy_ms };
    else if (hasFailed || health === "failing")
      this.#state = { health: "failing", error: `its health check ${problem}` };
    if (!this.#isStopped) this.onCheck(this.#state);
    return this.#state.health === "starting" ? Math.min(intervalMs, EAGER_MS) : intervalMs;
  }
}

/** What is wrong, or undefined. */
async function probe(
  check: HealthCheck,
  { address, ports }: ZoneConfig,
  environment: () => Promise<ZoneEnvironment>,
): Promise<string | undefined> {
  const timeoutMs = millisecondsOf(check.timeout);
  if (check.command) {
    const base = await environment();
    const result = await runCommand(
      check.command.map((word) => expand(word, base.variables)),
      base,
      timeoutMs,
    );
    return isLeft(result) ? result.left : undefined;
  }
  const name = check.tcp ?? check.port;
  const target = {
    host: address,
    port: (name === undefined ? Object.values(ports)[0] : lookup(ports, name)) ?? 0,
  };
  return new Promise((resolve) => {
    const finish = (problem?: string): void => {
      clearTimeout(timer);
      connection.destroy();
      resolve(problem);
    };
    const connection = check.http
      ? get({ ...target, path: check.http, agent: false }, (response) => {
          const status = response.resume().statusCode ?? 0;
          finish(status >= 200 && status < 400 ? undefined : `got status ${status}`);
        })
      : connect(target, () => finish());
    const timer = setTimeout(() => finish(`got no answer in ${check.timeout}`), timeoutMs);
    connection.on("error", (error: Error) => finish(`could not connect (${codeOf(error) ?? error.message})`));
  });
}
