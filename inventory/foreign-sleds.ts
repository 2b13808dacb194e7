import type { Store } from "../db/store.ts";
import { issuedAmong } from "../db/targets.ts";
import type { Blueprint, ConfigStamp } from "../schema/blueprint.ts";
import { type Collection, reportOf } from "../schema/inventory.ts";
import type { Policy } from "../schema/policy.ts";
import { lookup, sortedEntries } from "../schema/records.ts";

/** The config that each answering sled was seen with. */
export function heldConfigs(policy: Policy, inventory: Collection): Map<string, ConfigStamp> {
  const held = new Map<string, ConfigStamp>();
  for (const [name, sled] of sortedEntries(policy.sleds)) {
    const stored =
      sled.policy === "expunged" ? undefined : reportOf(inventory, name, sled.incarnation)?.stored;
    if (stored) held.set(name, stored);
  }
  return held;
}

/**
 * The sleds that hold a config which no target of this database issued to them. Comparing
 * generations would not do: a restored controller soon counts past its agents, and would wipe them.
 */
export async function findForeignSleds(
  store: Store,
  facts: { policy: Policy; target: Blueprint; inventory: Collection },
): Promise<string[]> {
  const held = heldConfigs(facts.policy, facts.inventory);
  const issued = await issuedAmong(
    store,
    [...held.values()].map(({ digest }) => digest),
  );
  const isOurs = (name: string, { digest, sled_id }: ConfigStamp): boolean =>
    issued.has(digest) && lookup(facts.target.sleds, name)?.id === sled_id;
  return [...held].filter(([name, stamp]) => !isOurs(name, stamp)).map(([name]) => name);
}
