import type { Claim } from "../schema/claim.ts";
import type { PlanInput } from "../schema/plan-input.ts";
import type { Policy } from "../schema/policy.ts";
import { cached } from "../schema/records.ts";
import { must } from "../schema/result.ts";
import { collectionFrom, collectionTree } from "./collections.ts";
import { CLAIMS, POLICY } from "./layouts.ts";
import { type Node, treeOf } from "./object-tree.ts";
import type { Store } from "./store.ts";

/** All that it takes to plan a blueprint again, given its parent. */
export interface Provenance {
  readonly input: PlanInput;
  readonly seed: string;
}

interface Stored extends Omit<PlanInput, "policy" | "inventory" | "claims"> {
  readonly seed: string;
  readonly inventory: { readonly time_ms: number; readonly policy_version: number };
}

const claimTrees = new WeakMap<readonly Claim[], Node>();

/** It links to the policy and the collection, which keeps them for as long as the blueprint is kept. */
export function provenanceTree(store: Store, { input, seed }: Provenance): Node {
  const { policy, inventory, claims, ...rest } = input;
  const stored: Stored = {
    ...rest,
    seed,
    inventory: { time_ms: inventory.time_ms, policy_version: inventory.policy_version },
  };
  return treeOf(
    stored,
    {},
    {
      policy: treeOf(policy, POLICY),
      inventory: collectionTree(store, inventory),
      claims: cached(claimTrees, claims, () =>
        treeOf(
          { claims: Object.fromEntries(claims.map((claim) => [`${claim.kind} ${claim.key}`, claim])) },
          CLAIMS,
        ),
      ),
    },
  );
}

export async function loadProvenance(store: Store, root: string): Promise<Provenance> {
  const { documents } = store;
  const { seed, inventory, ...rest } = await documents.load<Stored>(root);
  const links = await documents.linksOf(root);
  const { claims } = await documents.load<{ claims: Record<string, Claim> }>(must(links.claims, "claims"));
  return {
    seed,
    input: {
      ...rest,
      policy: await documents.load<Policy>(must(links.policy, "policy")),
      inventory: await collectionFrom(store, { ...inventory, root: must(links.inventory, "inventory") }),
      claims: Object.values(claims),
    },
  };
}
