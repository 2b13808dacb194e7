import { randomUUID } from "node:crypto";
import { isLeft, right } from "fp-ts/lib/Either.js";
import { lookup } from "../../base/records.ts";
import { readSnapshot } from "../../db/snapshot.ts";
import { collect } from "../../inventory/collect.ts";
import { fail, notFound, type Result } from "../../schema/failure.ts";
import type { Fleet } from "../../schema/fleet.ts";
import type { Forecast } from "../../schema/forecast.ts";
import type { Policy } from "../../schema/policy.ts";
import { forecasting } from "../../simulator/forecast.ts";
import { finishInSlices } from "../../system/finish-in-slices.ts";
import type { Context } from "../context.ts";
import { inputFor } from "./planning.ts";
import { expungedButListed, fleetAtGeneration, policyAfter } from "./policy.ts";
import { sledsInUse } from "./sleds.ts";

export interface ForecastRequest {
  readonly fleet?: Fleet;
  readonly revert_to?: number;
  readonly lose: readonly string[];
  readonly drain: readonly string[];
  readonly rebalance: boolean;
}

/**
 * Asks the agents, those of new sleds too, and forecasts from their answers. Nothing is stored.
 * Only an admin may have it call addresses that the policy does not already name.
 */
export async function createForecast(
  context: Context,
  request: ForecastRequest,
  isAdmin: boolean,
): Promise<Result<Forecast>> {
  const snapshot = await readSnapshot(context.store);
  if (request.fleet && request.revert_to)
    return fail("invalid_request", "Give a fleet or a generation to revert to, not both.");
  const fleet = request.revert_to
    ? await fleetAtGeneration(context, snapshot.policy, request.revert_to)
    : right(request.fleet);
  if (isLeft(fleet)) return fleet;
  const next = fleet.right
    ? await policyAfter(context, snapshot, {
        kind: "set_fleet",
        fleet: fleet.right,
        allowDataLoss: true,
      })
    : right(snapshot.policy);
  if (isLeft(next)) return next;
  const policy = next.right;
  const lose = selectSleds(policy, request.lose);
  if (isLeft(lose)) return lose;
  const drain = selectSleds(policy, request.drain);
  if (isLeft(drain)) return drain;

  const inventory = await collect(
    context.agents,
    { ...snapshot, policy: isAdmin ? policy : snapshot.policy },
    context.signal,
  );
  const today = {
    ...(await inputFor(context, { ...snapshot, policy, inventory }, { rebalance: request.rebalance })),
    policy: snapshot.policy,
  };
  const result = await finishInSlices(
    forecasting(snapshot.target, today, { policy, lose: lose.right, drain: drain.right }, randomUUID()),
  );
  if (isLeft(result) || !fleet.right) return result;
  return right({
    ...result.right,
    warnings: [...expungedButListed(policy, fleet.right), ...result.right.warnings],
  });
}

/** Each selector is a sled's name, or `label=value`. */
function selectSleds(policy: Policy, selectors: readonly string[]): Result<string[]> {
  const inUse = sledsInUse(policy);
  const chosen = new Set<string>();
  for (const selector of selectors) {
    const [, label, value] = /^([^=]+)=(.*)$/s.exec(selector.normalize("NFC")) ?? [];
    const matches = inUse.filter(([name, { spec }]) =>
      label === undefined ? name === selector : lookup(spec.labels, label) === value,
    );
    if (matches.length === 0)
      return notFound(
        label === undefined ? "sled" : "sled with the label",
        selector,
        label === undefined ? inUse.map(([name]) => name) : [],
      );
    for (const [name] of matches) chosen.add(name);
  }
  return right([...chosen]);
}
