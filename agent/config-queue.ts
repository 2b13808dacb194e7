import { isLeft, right } from "fp-ts/lib/Either.js";
import PQueue from "p-queue";
import type { ConfigStamp } from "../schema/blueprint.ts";
import { fail, type Result } from "../schema/failure.ts";
import { LIMITS } from "../schema/limits.ts";
import { judgeConfig } from "../schema/rules/generation-rule.ts";
import { type SledConfig, stampOf } from "../schema/sled-config.ts";
import type { Ledger } from "./ledger.ts";

/** Every config passes through one worker, so comparing and writing are one step. Nothing cancels a job. */
export class ConfigQueue {
  readonly #queue = new PQueue({ concurrency: 1 });

  constructor(
    private readonly sledName: string,
    private readonly ledger: Ledger,
    private readonly onStored: (config: SledConfig) => void,
  ) {}

  get depth(): number {
    return this.#queue.size + this.#queue.pending;
  }

  async submit(config: SledConfig, expectedDigest?: string): Promise<Result<ConfigStamp>> {
    if (this.depth >= LIMITS.queuedConfigs)
      return fail("queue_full", `${this.depth} configs are waiting already. Try again shortly.`);
    return this.#queue.add(async () => {
      // An absent setting means "no change", so the ledger carries the last one on.
      const disks = config.disks ?? this.ledger.held?.config.disks;
      const whole = disks ? { ...config, disks } : config;
      const incoming = { config: whole, stamp: stampOf(whole) };
      const verdict = judgeConfig(this.sledName, this.ledger.held, incoming, expectedDigest);
      if (isLeft(verdict)) return verdict;
      if (verdict.right === "store") {
        await this.ledger.store(incoming);
        this.onStored(whole);
      }
      return right(incoming.stamp);
    });
  }

  drain(): Promise<void> {
    return this.#queue.onIdle();
  }
}
