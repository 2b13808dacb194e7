import { lookup } from "../base/records.ts";
import { decommissionedAmong } from "../db/executions.ts";
import type { Snapshot } from "../db/snapshot.ts";
import type { Store } from "../db/store.ts";
import { issuedAmong } from "../db/targets.ts";
import type { ConfigStamp } from "../schema/blueprint.ts";
import { type Collection, reportOf } from "../schema/inventory.ts";
import { type Policy, sledsInOrder } from "../schema/policy.ts";

type Facts = Pick<Snapshot, "policy" | "target" | "inventory">;

/** The config that each answering sled was seen with. */
export function heldConfigs(policy: Policy, inventory: Collection): Map<string, ConfigStamp> {
  const held = new Map<string, ConfigStamp>();
  for (const [name, sled] of sledsInOrder(policy)) {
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
export async function findForeignSleds(store: Store, facts: Facts): Promise<string[]> {
  const held = heldConfigs(facts.policy, facts.inventory);
  const issued = await issuedAmong(
    store,
    [...held.values()].map(({ digest }) => digest),
  );
  const isOurs = (name: string, { digest, sled_id }: ConfigStamp): boolean =>
    issued.has(digest) && lookup(facts.target.sleds, name)?.id === sled_id;
  const foreign = [...held].filter(([name, stamp]) => !isOurs(name, stamp)).map(([name]) => name);
  return [...foreign, ...(await successors(store, facts))].sort();
}

/**
 * Machines that run zones under an expunged name and are not the sled that was expunged. The name
 * may have been readmitted after this database was backed up, so they are not told to stop.
 */
async function successors(store: Store, { policy, target, inventory }: Facts): Promise<string[]> {
  const busy = sledsInOrder(policy).flatMap(([name, sled]) => {
    const report = sled.policy === "expunged" ? reportOf(inventory, name, sled.incarnation) : undefined;
    const id = report?.stored?.sled_id;
    return id && id !== lookup(target.sleds, name)?.id && report.zones.length > 0 ? { name, id } : [];
  });
  const retired = await decommissionedAmong(
    store,
    busy.map(({ id }) => id),
  );
  return busy.filter(({ id }) => !retired.includes(id)).map(({ name }) => name);
}
