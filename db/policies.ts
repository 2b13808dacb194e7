import { artifactsIn, type Policy } from "../schema/policy.ts";
import { hasArtifacts } from "./artifacts.ts";
import { headsIn, takeTurn } from "./heads.ts";
import { POLICY } from "./layouts.ts";
import type { Store } from "./store.ts";

/** Appends the next version, unless the policy, the target or the artifacts that it rests on have moved. */
export async function appendPolicy(
  store: Store,
  policy: Policy,
  targetId: string,
  creator: string,
): Promise<boolean> {
  const tree = await store.documents.prepare(policy, POLICY);
  return store.connection.write(async (transaction) => {
    await takeTurn(transaction);
    const heads = await headsIn(transaction);
    if (heads.policy_version !== policy.version - 1 || heads.target_id !== targetId) return false;
    if (!(await hasArtifacts(transaction, artifactsIn(policy)))) return false;
    await store.documents.save(transaction, tree);
    await transaction
      .insertInto("policies")
      .values({ version: policy.version, root: tree.digest, time: new Date().toISOString(), creator })
      .execute();
    return true;
  });
}

export function policyAuthorship(
  { connection }: Store,
  version: number,
): Promise<{ time: string; creator: string } | undefined> {
  return connection.sql
    .selectFrom("policies")
    .select(["time", "creator"])
    .where("version", "=", version)
    .executeTakeFirst();
}
