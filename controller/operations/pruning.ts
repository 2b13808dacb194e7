import { sweepUploads } from "../../db/artifacts.ts";
import { pruneHistory } from "../../db/prune-history.ts";
import { readSnapshot } from "../../db/snapshot.ts";
import { heldConfigs } from "../../inventory/foreign-sleds.ts";
import type { Context } from "../context.ts";

export async function pruneNow({ store, log }: Context): Promise<void> {
  await sweepUploads(store);
  const { policy, inventory } = await readSnapshot(store);
  const rows = await pruneHistory(store, [...heldConfigs(policy, inventory).values()]);
  if (rows > 0) log.debug({ rows }, "history pruned");
}
