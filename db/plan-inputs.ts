import { must } from "../base/errors.ts";
import type { ClaimsDelta } from "../schema/claim.ts";
import type { PlanInput } from "../schema/plan-input.ts";
import type { Policy } from "../schema/policy.ts";
import { collectionFrom, collectionTree } from "./collections.ts";
import { POLICY } from "./layouts.ts";
import { type Node, treeOf } from "./object-tree.ts";
import type { Store } from "./store.ts";

/** All that it takes to plan a blueprint again, given its parent. */
export interface Provenance {
  readonly input: Omit<PlanInput, "claims">;
  readonly claims: ClaimsDelta;
  readonly seed: string;
}

interface Stored extends Omit<PlanInput, "policy" | "inventory" | "claims"> {
  readonly seed: string;
  readonly claims: ClaimsDelta;
  readonly inventory: { readonly time_ms: number; readonly policy_version: number };
}

/** It links to the policy and the collection, which keeps them for as long as the blueprint is kept. */
export async function provenanceTree(store: Store, { input, seed, claims }: Provenance): Promise<Node> {
  const { policy, inventory, ...rest } = input;
  const stored: Stored = {
    ...rest,
    seed,
    claims,
    inventory: { time_ms: inventory.time_ms, policy_version: inventory.policy_version },
  };
  return treeOf(
    stored,
    {},
    {
      policy: treeOf(policy, POLICY),
      inventory: await collectionTree(store, inventory),
    },
  );
}

export async function loadProvenance(store: Store, root: string): Promise<Provenance> {
  const { documents } = store;
  const { seed, claims, inventory, ...rest } = await documents.load<Stored>(root);
  const links = await documents.linksOf(root);
  return {
    seed,
    claims,
    input: {
      ...rest,
      policy: await documents.load<Policy>(must(links.policy, "policy")),
      inventory: await collectionFrom(store, { ...inventory, root: must(links.inventory, "inventory") }),
    },
  };
}
