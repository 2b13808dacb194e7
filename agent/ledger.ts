import { join } from "node:path";
import { right } from "fp-ts/lib/Either.js";
import { z } from "zod";
import { digestOf } from "../base/digest.ts";
import { fail, type Result } from "../schema/failure.ts";
import type { StampedConfig } from "../schema/rules/generation-rule.ts";
import { SledConfig, stampOf } from "../schema/sled-config.ts";
import { readIfThere, writeDurably } from "../system/durable-file.ts";
import { parseOrNothing } from "./lenient-reads.ts";

const FORMAT = 1;
const Envelope = z.object({ format: z.int(), checksum: z.string(), config: z.looseObject({}) });

/** The newest config that the agent has accepted, on disk. */
export class Ledger {
  private constructor(
    private readonly path: string,
    private current: StampedConfig | undefined,
  ) {}

  /** A ledger that cannot be read is never taken for an empty one: that would stop every zone. */
  static async open(dir: string, sledName: string): Promise<Result<Ledger>> {
    const path = join(dir, "ledger.json");
    const text = await readIfThere(path);
    if (text === undefined) return right(new Ledger(path, undefined));
    const envelope = Envelope.safeParse(parseOrNothing(text)).data;
    if (envelope && envelope.format > FORMAT) {
      return fail(
        "cannot_start",
        `The ledger ${path} has format ${envelope.format}, from a newer release. Upgrade this agent.`,
      );
    }
    const config =
      envelope && digestOf(envelope.config) === envelope.checksum
        ? SledConfig.safeParse(envelope.config).data
        : undefined;
    if (!config) {
      return fail(
        "cannot_start",
        `The ledger ${path} is damaged. Running zones were left alone. Move the file away and start the agent again: the controller will send the config anew.`,
      );
    }
    if (config.sled_name !== sledName) {
      return fail(
        "cannot_start",
        `The ledger ${path} belongs to sled "${config.sled_name}", not "${sledName}". Check --name and --dir.`,
      );
    }
    return right(new Ledger(path, { config, stamp: stampOf(config) }));
  }

  get held(): StampedConfig | undefined {
    return this.current;
  }

  async store(next: StampedConfig): Promise<void> {
    const { config } = next;
    await writeDurably(this.path, JSON.stringify({ format: FORMAT, checksum: digestOf(config), config }));
    this.current = next;
  }
}
