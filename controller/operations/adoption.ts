import { isLeft, right } from "fp-ts/lib/Either.js";
import PQueue from "p-queue";
import { decommissionedAmong } from "../../db/executions.ts";
import { AGENT_CONCURRENCY } from "../../http/agents.ts";
import { COLLECT_TIMEOUT_MS } from "../../inventory/collect.ts";
import { findForeignSleds } from "../../inventory/foreign-sleds.ts";
import { dataLossUnder, describeDataLoss } from "../../planner/policy/data-loss.ts";
import type { Planned } from "../../schema/api/views.ts";
import { type Blueprint, zonesOf } from "../../schema/blueprint.ts";
import type { Result } from "../../schema/failure.ts";
import { lookup, mapValues } from "../../schema/records.ts";
import { fail, must } from "../../schema/result.ts";
import type { SledConfig } from "../../schema/sled-config.ts";
import type { Context } from "../context.ts";
import { collectNow } from "./inventory.ts";
import { createBlueprint, type Proposal, type Wishes } from "./planning.ts";

/** Plans a blueprint that takes the configs of all foreign sleds as its starting point. */
export async function createAdoption(
  context: Context,
  wishes: Wishes,
  allowDataLoss: boolean,
): Promise<Result<Planned>> {
  const snapshot = await collectNow(context);
  const queue = new PQueue({ concurrency: AGENT_CONCURRENCY });
  const fetches = (await findForeignSleds(context.store, snapshot)).map((name) => {
    const { spec } = must(lookup(snapshot.policy.sleds, name), "sled");
    return queue.add(() =>
      context.agents.call(name, spec, "GET /v1/config", { timeoutMs: COLLECT_TIMEOUT_MS }),
    );
  });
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
    const losses = allowDataLoss ? [] : dataLossUnder(snapshot.policy, asAdopted(proposal, adopt));
    const advice = "The policy may be older than what the agents run: set the current fleet file first.";
    return losses.length > 0
      ? fail("data_loss", `${advice} ${describeDataLoss(losses)}`, { losses })
      : right(undefined);
  });
}

/** The blueprint with every adopted zone still in service, whatever the plan went on to do with it. */
function asAdopted({ blueprint }: Proposal, configs: readonly SledConfig[]): Blueprint {
  const ids = new Set(configs.flatMap(({ zones }) => zones.map(({ id }) => id)));
  const isNewHere = new Set(
    [...zonesOf(blueprint)]
      .filter(({ zone }) => ids.has(zone.id) && zone.reason.code !== "ordered")
      .map(({ zone }) => zone),
  );
  const sleds = mapValues(blueprint.sleds, (sled) => ({
    ...sled,
    zones: sled.zones.map((zone) =>
      isNewHere.has(zone) ? { ...zone, disposition: "in_service" as const, leaving: undefined } : zone,
    ),
  }));
  return { ...blueprint, sleds };
}
