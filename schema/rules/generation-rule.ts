import { right } from "fp-ts/lib/Either.js";
import type { ConfigStamp } from "../blueprint.ts";
import { fail, type Result } from "../failure.ts";
import type { SledConfig } from "../sled-config.ts";

export interface StampedConfig {
  readonly config: SledConfig;
  readonly stamp: ConfigStamp;
}

/**
 * What a sled does with an incoming config. Real agents and simulated ones both decide here.
 * `expected` is the digest that the sender believes the sled to hold, or "none", if it says so.
 */
export function judgeConfig(
  sledName: string,
  held: StampedConfig | undefined,
  incoming: StampedConfig,
  expected?: string,
): Result<"store" | "already_held"> {
  const { sled_name, sled_id, generation } = incoming.config;
  if (sled_name !== sledName) {
    return fail("wrong_sled", `This config is for sled "${sled_name}", but this agent is "${sledName}".`);
  }
  if (!held) {
    // With no generation to compare, this is all that stands between an old config and a wiped sled.
    const isExpected = expected === undefined || expected === "none";
    return isExpected ? right("store") : fail("config_moved", "This agent holds no config.", { held: null });
  }
  const details = {
    held: held.stamp,
    held_generation: held.stamp.generation,
    incoming_generation: generation,
  };
  if (sled_id !== held.stamp.sled_id) {
    return fail("wrong_sled", `This config is for another sled that bears the name "${sledName}".`, details);
  }
  if (generation < held.stamp.generation) {
    return fail(
      "stale_generation",
      `Generation ${generation} is older than ${held.stamp.generation}, which this agent holds.`,
      details,
    );
  }
  if (generation === held.stamp.generation) {
    if (incoming.stamp.digest === held.stamp.digest) return right("already_held");
    return fail(
      "generation_conflict",
      `This agent holds generation ${generation} with other content.`,
      details,
    );
  }
  if (expected !== undefined && expected !== held.stamp.digest) {
    return fail("config_moved", "This agent holds another config than the sender expected.", details);
  }
  for (const { membership: theirs, service } of incoming.config.zones) {
    const ours =
      theirs &&
      held.config.zones.find((zone) => zone.membership?.cluster_id === theirs.cluster_id)?.membership;
    if (ours && theirs.generation < ours.generation) {
      const message = `Membership ${theirs.generation} of "${service}" is older than ${ours.generation}, which this agent holds.`;
      return fail("stale_membership", message, details);
    }
  }
  return right("store");
}
