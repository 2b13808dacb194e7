import { right } from "fp-ts/lib/Either.js";
import { lookup } from "../../base/records.ts";
import { appendCollection, findCollection } from "../../db/collections.ts";
import { readSnapshot, type Snapshot } from "../../db/snapshot.ts";
import { collect } from "../../inventory/collect.ts";
import type { CollectionSummary, CollectionView } from "../../schema/api/views.ts";
import { fail } from "../../schema/failure.ts";
import type { Context } from "../context.ts";
import type { Operation } from "./operation.ts";

/** Asks every agent and stores the answers. The snapshot that it returns has them. */
export async function collectNow(
  context: Context,
): Promise<Snapshot & { collectionId: number; isNews: boolean }> {
  const { store, agents, metrics, signal } = context;
  const before = await readSnapshot(store);
  const done = metrics.durations.startTimer({ operation: "collect" });
  const inventory = await collect(agents, before, signal);
  done();
  // Calls cut short by our own stopping say nothing about the sleds. And a database with no policy
  // is left unwritten, since a restore may be filling it.
  const isWorthKeeping = !signal.aborted && before.policy.version > 0;
  const collectionId = isWorthKeeping ? await appendCollection(store, inventory) : before.heads.collection_id;
  context.announce("inventory");
  return {
    ...(await readSnapshot(store)),
    inventory,
    collectionId,
    isNews: inventory.sleds !== before.inventory.sleds,
  };
}

/** The fleet as it is now, for a reader. With no loop to keep the inventory fresh, that takes a collection. */
export function observe(context: Context): Promise<Snapshot> {
  return context.collectsInBackground ? readSnapshot(context.store) : collectNow(context);
}

export async function collectAndSummarize(context: Context): Promise<CollectionSummary> {
  const { collectionId, inventory, policy } = await collectNow(context);
  const summary: CollectionSummary = { id: collectionId, answered: 0, zones: 0, errors: [] };
  for (const [sled, sighting] of Object.entries(inventory.sleds)) {
    if (lookup(policy.sleds, sled)?.policy === "expunged") continue;
    if (sighting.status === "silent") {
      summary.errors.push({ sled, error_code: sighting.error_code, message: sighting.message });
    } else {
      summary.answered++;
      summary.zones += sighting.report.zones.length;
    }
  }
  return summary;
}

export function getCollection({ store }: Context, ref: string): Operation<CollectionView> {
  return async () => {
    const found = await findCollection(store, ref === "latest" ? ref : Number(ref));
    if (found) return right(found);
    return fail(
      "not_found",
      ref === "latest"
        ? "Nothing has been collected yet. Run `planner inventory collect`."
        : `There is no collection ${ref}. Only the newest are kept.`,
    );
  };
}
