import type { Blueprint } from "../schema/blueprint.ts";
import type { Claim } from "../schema/claim.ts";
import { type Collection, EMPTY_COLLECTION } from "../schema/inventory.ts";
import { EMPTY_POLICY, type Policy } from "../schema/policy.ts";
import { claimsIn } from "./claims.ts";
import { collectionFrom } from "./collections.ts";
import { type Heads, headsIn } from "./heads.ts";
import type { Store } from "./store.ts";

export interface Snapshot {
  readonly heads: Heads;
  readonly target: Blueprint;
  readonly policy: Policy;
  readonly inventory: Collection;
  readonly claims: Claim[];
}

/**
 * The target, the policy and the claims as of one instant. Were they read apart, a zone could be pruned
 * while a claim on it is being written.
 */
export async function readSnapshot(store: Store): Promise<Snapshot> {
  const { documents, connection, lastClaims } = store;
  const quick = await headsIn(connection.sql);
  const { heads, claims } =
    quick.claims_stamp === lastClaims?.stamp
      ? { heads: quick, claims: lastClaims.claims }
      : await connection.read(async (transaction) => ({
          heads: await headsIn(transaction),
          claims: await claimsIn(transaction),
        }));
  store.lastClaims = { stamp: heads.claims_stamp, claims };
  const {
    collection_root: root,
    collection_time_ms: time_ms,
    collection_policy_version: policy_version,
  } = heads;
  return {
    heads,
    claims,
    target: await documents.load<Blueprint>(heads.target_root),
    policy: await policyAt(store, heads),
    inventory: root ? await collectionFrom(store, { root, time_ms, policy_version }) : EMPTY_COLLECTION,
  };
}

export async function policyAt({ documents }: Store, { policy_root }: Heads): Promise<Policy> {
  return policy_root ? documents.load<Policy>(policy_root) : EMPTY_POLICY;
}
