import { isLeft, right } from "fp-ts/lib/Either.js";
import PQueue from "p-queue";
import { mapValues } from "../../base/records.ts";
import { listSome } from "../../base/text.ts";
import { decommissionedAmong } from "../../db/executions.ts";
import { AGENT_CONCURRENCY } from "../../http/agents.ts";
import { COLLECT_TIMEOUT_MS } from "../../inventory/collect.ts";
import { findForeignSleds } from "../../inventory/foreign-sleds.ts";
import { dataLossUnder, describeDataLoss } from "../../planner/policy/data-loss.ts";
import type { Planned } from "../../schema/api/views.ts";
import { type Blueprint, type Zone, zonesOf } from "../../schema/blueprint.ts";
import { fail, type Result } from "../../schema/failure.ts";
import { reportOf } from "../../schema/inventory.ts";
import type { SledConfig } from "../../schema/sled-config.ts";
import type { Context } from "../context.ts";
import { collectNow } from "./inventory.ts";
import { createBlueprint, type Proposal, type Wishes } from "./planning.ts";
import { sledsInUse } from "./sleds.ts";

/** Plans a blueprint that takes the configs of all foreign sleds as its starting point. */
export async function createAdoption(
  context: Context,
  wishes: Wishes,
  allowDataLoss: boolean,
): Promise<Result<Planned>> {
  const snapshot = await collectNow(context);
  const queue = new PQueue({ concurrency: AGENT_CONCURRENCY });
  const inUse = sledsInUse(snapshot.policy);
  const foreign = new Set(await findForeignSleds(context.store, snapshot));
  const silent = inUse
    .filter(([name, sled]) => !reportOf(snapshot.inventory, name, sled.incarnation))
    .map(([name]) => name);
  if (foreign.size > 0 && silent.length > 0) {
    return fail(
      "policy_refused",
      `${listSome(silent)} did not answer, and may run zones that an adoption would know nothing of. Start each agent, or expunge its sled.`,
    );
  }
  const fetches = inUse
    .filter(([name]) => foreign.has(name))
    .map(([name, { spec }]) =>
      queue.add(() => context.agents.call(name, spec, "GET /v1/config", { timeoutMs: COLLECT_TIMEOUT_MS })),
    );
  const adopt: SledConfig[] = [];
  for (const answer of await Promise.all(fetches)) {
    if (isLeft(answer))
      return fail("unreachable", `A config to adopt could not be read: ${answer.left.message}.`);
    adopt.push(answer.right.value);
  }
  const [retiredId] = await decommissionedAmong(
    context.store,
    adopt.map(({ sled_id }) => sled_id),
  );
  const retired = adopt.find(({ sled_id }) => sled_id === retiredId);
  if (retired) {
    return fail(
      "policy_refused",
      `The agent of ${retired.sled_name} has the ledger of a decommissioned sled, and nothing expunged comes back. Wipe its folder.`,
    );
  }
  return createBlueprint(context, snapshot, { ...wishes, adopt }, (proposal) => {
    const losses = allowDataLoss
      ? []
      : dataLossUnder(snapshot.policy, beforeRemovals(snapshot.target, proposal));
    const advice = "The policy may be older than what the agents run: set the current fleet file first.";
    return losses.length > 0
      ? fail("data_loss", `${advice} ${describeDataLoss(losses)}`, { losses })
      : right(undefined);
  });
}

/** The planned blueprint, with the zones that it drops for the policy's sake put back. */
function beforeRemovals(parent: Blueprint, { blueprint }: Proposal): Blueprint {
  const goneAlready = new Set(
    [...zonesOf(parent)].flatMap(({ zone }) => (zone.disposition === "expunged" ? zone.id : [])),
  );
  const restored = (zone: Zone): Zone => {
    const isDropped = zone.reason.code === "scaled_down" || zone.reason.code === "service_removed";
    return isDropped && !goneAlready.has(zone.id)
      ? { ...zone, disposition: "in_service", leaving: undefined }
      : zone;
  };
  return {
    ...blueprint,
    sleds: mapValues(blueprint.sleds, (sled) => ({ ...sled, zones: sled.zones.map(restored) })),
  };
}
