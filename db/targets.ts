import { right } from "fp-ts/lib/Either.js";
import { shortId } from "../base/text.ts";
import type { HistoryEntry } from "../schema/api/views.ts";
import type { BlueprintHeader, ConfigStamp } from "../schema/blueprint.ts";
import { fail, type Result } from "../schema/failure.ts";
import { among, batchesOf } from "./connection.ts";
import { type Heads, headsIn, takeTurn } from "./heads.ts";
import type { Store } from "./store.ts";

/** Why this blueprint cannot follow the target, if it cannot. */
export function staleness(
  { id, parent_id, generation, policy_version }: BlueprintHeader,
  heads: Heads,
): string | undefined {
  const named = `Blueprint ${generation} (${shortId(id)})`;
  const again = "Run `planner blueprint create` again.";
  if (parent_id !== heads.target_id) {
    return `${named} was planned from generation ${generation - 1}, but the target is now ${heads.target_generation}. ${again}`;
  }
  if (policy_version === heads.policy_version) return undefined;
  return `${named} was planned for policy version ${policy_version}, but the policy is now at ${heads.policy_version}. ${again}`;
}

/** Makes a blueprint the target if its parent is the target and its policy is current, in one step. */
export function setTarget(
  store: Store,
  blueprint: BlueprintHeader,
  issued: readonly ConfigStamp[],
  by: { creator: string; comment: string },
): Promise<Result<void>> {
  return store.connection.write(async (transaction) => {
    await takeTurn(transaction);
    const heads = await headsIn(transaction);
    if (heads.target_id === blueprint.id) return right(undefined);
    const stale = staleness(blueprint, heads);
    if (stale)
      return fail("stale_blueprint", stale, {
        target_generation: heads.target_generation,
        policy_version: heads.policy_version,
      });
    const { generation } = blueprint;
    await transaction
      .insertInto("targets")
      .values({ generation, blueprint_id: blueprint.id, time: new Date().toISOString(), ...by })
      .execute();
    for (const batch of batchesOf(issued)) {
      const values = batch.map((stamp) => ({ ...stamp, target_generation: generation }));
      await transaction
        .insertInto("issued_configs")
        .values(values)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    }
    return right(undefined);
  });
}

/** Newest first. */
export async function listHistory(
  { connection }: Store,
  limit: number,
  beforeGeneration = 2 ** 31 - 1,
): Promise<HistoryEntry[]> {
  const page = connection.sql
    .selectFrom("targets")
    .selectAll()
    .where("generation", "<", beforeGeneration)
    .orderBy("generation", "desc")
    .limit(limit);
  const rows = await connection.sql
    .selectFrom(page.as("t"))
    .innerJoin("blueprints as b", "b.id", "t.blueprint_id")
    .select([
      "t.generation",
      "b.id",
      "t.time",
      "t.creator",
      "t.comment",
      "b.policy_version",
      "b.summary",
      "b.services",
      "t.converged_time",
    ])
    .orderBy("t.generation", "desc")
    .execute();
  return rows.map((row) => ({
    ...row,
    summary: JSON.parse(row.summary),
    services: JSON.parse(row.services),
  }));
}

export async function markConverged({ connection }: Store, generation: number): Promise<void> {
  const converged_time = new Date().toISOString();
  await connection.sql
    .updateTable("targets")
    .set({ converged_time })
    .where("generation", "=", generation)
    .where("converged_time", "is", null)
    .execute();
}

/**
 * Which of these configs a target of this database has issued. It is never cached: the case that it
 * guards against is the database going back in time.
 */
export async function issuedAmong({ connection }: Store, digests: readonly string[]): Promise<Set<string>> {
  if (digests.length === 0) return new Set();
  const rows = await connection.sql
    .selectFrom("issued_configs")
    .select("digest")
    .where(among("digest", digests))
    .execute();
  return new Set(rows.map(({ digest }) => digest));
}
