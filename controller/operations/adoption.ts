import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
import PQueue from "p-queue";
import { mapValues } from "../../base/records.ts";
import { listSome } from "../../base/text.ts";
import { decommissionedAmong } from "../../db/executions.ts";
import type { Snapshot } from "../../db/snapshot.ts";
import { AGENT_CONCURRENCY } from "../../http/agents.ts";
import { COLLECT_TIMEOUT_MS } from "../../inventory/collect.ts";
import { findForeignSleds } from "../../inventory/foreign-sleds.ts";
import { dataLossUnder, describeDataLoss } from "../../planner/policy/data-loss.ts";
import type { Planned } from "../../schema/api/views.ts";
import { type Blueprint, type Zone, zonesOf } from "../../schema/blueprint.ts";
import { type Failure, fail, type Result } from "../../schema/failure.ts";
import { reportOf } from "../../schema/inventory.ts";
import type { SledConfig } from "../../schema/sled-config.ts";
import type { Context } from "../context.ts";
import { collectNow } from "./inventory.ts";
import type { Operation } from "./operation.ts";
import { keepProposal, type Proposal, propose, type Wishes } from "./planning.ts";
import { sledsInUse } from "./sleds.ts";

/** Plans a blueprint that takes the configs of all foreign sleds as its starting point. */
export function createAdoption(context: Context, wishes: Wishes, allowDataLoss: boolean): Operation<Planned> {
  return pipe(
    TE.Do,
    TE.bind("snapshot", () => TE.fromTask(() => collectNow(context))),
    TE.bind("foreign", ({ snapshot }) => TE.fromTask(() => findForeignSleds(context.store, snapshot))),
    TE.tapEither(({ snapshot, foreign }) => refuseIfAnySilent(snapshot, foreign)),
    TE.bind("adopt", ({ snapshot, foreign }) => fetchConfigs(context, snapshot, new Set(foreign))),
    TE.tap(({ adopt }) => refuseDecommissioned(context, adopt)),
    TE.bind("proposal", ({ snapshot, adopt }) =>
      TE.fromTask(() => propose(context, snapshot, { ...wishes, adopt })),
    ),
    TE.tapEither(({ proposal }) => (allowDataLoss ? E.right(undefined) : refuseDataLoss(proposal))),
    TE.flatMap(({ proposal }) => keepProposal(context, proposal)),
  );
}

function refuseIfAnySilent({ policy, inventory }: Snapshot, foreign: readonly string[]): Result<void> {
  const silent = sledsInUse(policy)
    .filter(([name, sled]) => !reportOf(inventory, name, sled.incarnation))
    .map(([name]) => name);
  if (foreign.length === 0 || silent.length === 0) return E.right(undefined);
  return fail(
    "policy_refused",
    `${listSome(silent)} did not answer, and may run zones that an adoption would know nothing of. Start each agent, or expunge its sled.`,
  );
}

function fetchConfigs(
  { agents }: Context,
  { policy }: Snapshot,
  names: ReadonlySet<string>,
): Operation<SledConfig[]> {
  const queue = new PQueue({ concurrency: AGENT_CONCURRENCY });
  return pipe(
    sledsInUse(policy).filter(([name]) => names.has(name)),
    TE.traverseArray(
      ([name, { spec }]) =>
        () =>
          queue.add(() => agents.call(name, spec, "GET /v1/config", { timeoutMs: COLLECT_TIMEOUT_MS })),
    ),
    TE.map((answers) => answers.map(({ value }) => value)),
    TE.mapLeft(
      ({ message }): Failure => ({
        code: "unreachable",
        message: `A config to adopt could not be read: ${message}.`,
      }),
    ),
  );
}

function refuseDecommissioned({ store }: Context, configs: readonly SledConfig[]): Operation<void> {
  return async () => {
    const [retiredId] = await decommissionedAmong(
      store,
      configs.map(({ sled_id }) => sled_id),
    );
    const retired = configs.find(({ sled_id }) => sled_id === retiredId);
    if (!retired) return E.right(undefined);
    return fail(
      "policy_refused",
      `The agent of ${retired.sled_name} has the ledger of a decommissioned sled, and nothing expunged comes back. Wipe its folder.`,
    );
  };
}

function refuseDataLoss({ parent, blueprint, input }: Proposal): Result<void> {
  const losses = dataLossUnder(input.policy, beforeRemovals(parent, blueprint, input.adopt));
  if (losses.length === 0) return E.right(undefined);
  const advice = "The policy may be older than what the agents run: set the current fleet file first.";
  return fail("data_loss", `${advice} ${describeDataLoss(losses)}`, { losses });
}

/** The planned blueprint, with every zone that still runs and that nobody had given up put back in service. */
function beforeRemovals(parent: Blueprint, blueprint: Blueprint, adopted: readonly SledConfig[]): Blueprint {
  const givenUp = new Set(
    [...zonesOf(parent)].flatMap(({ zone }) =>
      zone.disposition === "expunged" || zone.leaving === "to_stop" ? zone.id : [],
    ),
  );
  const configs = new Map(adopted.map((config) => [config.sled_name, config]));
  const sleds = mapValues(blueprint.sleds, (sled, name) => {
    const runs = ({ id }: Zone): boolean => configs.get(name)?.zones.some((zone) => zone.id === id) ?? true;
    const zones = sled.zones.map(
      (zone): Zone =>
        runs(zone) && !givenUp.has(zone.id)
          ? { ...zone, disposition: "in_service", leaving: undefined }
          : zone,
    );
    return { ...sled, zones };
  });
  return { ...blueprint, sleds };
}
