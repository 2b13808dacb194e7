import PQueue from "p-queue";
import { same } from "../base/records.ts";
import { changeClaims } from "../db/claims.ts";
import { listPushErrors, recordDecommissioned, replacePushErrors } from "../db/executions.ts";
import { readSnapshot, type Snapshot } from "../db/snapshot.ts";
import type { Store } from "../db/store.ts";
import { AGENT_CONCURRENCY } from "../http/agents.ts";
import {
  type ClaimChanges,
  claimsToRecord,
  claimsToRelease,
  decommissionedIn,
} from "../planner/execution-rules.ts";
import type { Execution, SledOutcome } from "../schema/api/views.ts";
import { sledsInOrder } from "../schema/policy.ts";
import { pushSled } from "./push.ts";
import type { PushContext } from "./push-context.ts";

/**
 * Makes a target true. Each step can be run again and keeps nothing in memory, and each is fenced, so
 * any number of executors may run at once, on old targets too.
 */
export async function execute(context: PushContext): Promise<Execution> {
  const { store, snapshot, planIndex } = context;
  const { target } = snapshot;
  // Claims come first: an address must be on record before a zone can be listening on it.
  const recorded = await writeClaims(store, snapshot, ({ claims }) =>
    claimsToRecord(target, claims, planIndex),
  );
  const sleds = recorded ? await pushConfigs(context) : [];
  const released = await writeClaims(store, snapshot, ({ claims, inventory }) =>
    claimsToRelease(target, claims, inventory, planIndex),
  );
  const finished = decommissionedIn(target);
  const decommissioned = finished.length > 0 ? await recordDecommissioned(store, target.id, finished) : 0;
  return {
    generation: target.generation,
    superseded:
      !recorded ||
      !released ||
      decommissioned === undefined ||
      sleds.some(({ outcome }) => outcome === "superseded"),
    claims_recorded: recorded?.add.length ?? 0,
    claims_released: released?.remove.length ?? 0,
    decommissioned: decommissioned ?? 0,
    sleds,
  };
}

/** Undefined if there was something to write and the blueprint is no longer the target. */
async function writeClaims(
  store: Store,
  first: Snapshot,
  decide: (snapshot: Snapshot) => ClaimChanges,
): Promise<ClaimChanges | undefined> {
  for (let snapshot = first; snapshot.target.id === first.target.id; snapshot = await readSnapshot(store)) {
    const changes = decide(snapshot);
    if (
      changes.add.length + changes.remove.length === 0 ||
      (await changeClaims(store, snapshot.heads, changes))
    )
      return changes;
  }
  return undefined;
}

async function pushConfigs(context: PushContext): Promise<SledOutcome[]> {
  const { store, snapshot } = context;
  const queue = new PQueue({ concurrency: AGENT_CONCURRENCY });
  const pushes = sledsInOrder(snapshot.policy).map(([name, wanted]) =>
    queue.add(() => pushSled(context, name, wanted)),
  );
  const outcomes = (await Promise.all(pushes)).flatMap((outcome) => outcome ?? []);

  const errors = outcomes.flatMap(({ sled, outcome, error_code = "", message = "" }) =>
    outcome === "failed" ? { sled, error_code, message } : [],
  );
  if (!same(errors, await listPushErrors(store))) await replacePushErrors(store, snapshot.target.id, errors);
  return outcomes;
}
