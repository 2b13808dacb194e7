import { randomUUID } from "node:crypto";
import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
import { lookup } from "../../base/records.ts";
import { readSnapshot, type Snapshot } from "../../db/snapshot.ts";
import { collect } from "../../inventory/collect.ts";
import { fail, notFound, type Result } from "../../schema/failure.ts";
import type { Fleet } from "../../schema/fleet.ts";
import type { Forecast } from "../../schema/forecast.ts";
import type { Policy } from "../../schema/policy.ts";
import { forecasting, type WhatIf } from "../../simulator/forecast.ts";
import { finishInSlices } from "../../system/finish-in-slices.ts";
import type { Context } from "../context.ts";
import type { Operation } from "./operation.ts";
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
export function createForecast(
  context: Context,
  request: ForecastRequest,
  isAdmin: boolean,
): Operation<Forecast> {
  return pipe(
    TE.Do,
    TE.bind("snapshot", () => TE.fromTask(() => readSnapshot(context.store))),
    TE.bind("fleet", ({ snapshot }) => requestedFleet(context, snapshot.policy, request)),
    TE.bind("policy", ({ snapshot, fleet }) =>
      fleet
        ? policyAfter(context, snapshot, { kind: "set_fleet", fleet, allowDataLoss: true })
        : TE.right(snapshot.policy),
    ),
    TE.bind("lose", ({ policy }) => TE.fromEither(selectSleds(policy, request.lose))),
    TE.bind("drain", ({ policy }) => TE.fromEither(selectSleds(policy, request.drain))),
    TE.bind("forecast", ({ snapshot, policy, lose, drain }) =>
      collectAndForecast(
        context,
        snapshot,
        { policy, lose, drain },
        { rebalance: request.rebalance, isAdmin },
      ),
    ),
    TE.map(({ forecast, policy, fleet }) =>
      fleet
        ? { ...forecast, warnings: [...expungedButListed(policy, fleet), ...forecast.warnings] }
        : forecast,
    ),
  );
}

/** Undefined when the forecast is for the present policy. */
function requestedFleet(
  context: Context,
  policy: Policy,
  { fleet, revert_to }: ForecastRequest,
): Operation<Fleet | undefined> {
  if (fleet && revert_to)
    return TE.fromEither(fail("invalid_request", "Give a fleet or a generation to revert to, not both."));
  return revert_to ? fleetAtGeneration(context, policy, revert_to) : TE.right(fleet);
}

function collectAndForecast(
  context: Context,
  snapshot: Snapshot,
  whatIf: WhatIf,
  { rebalance, isAdmin }: { rebalance: boolean; isAdmin: boolean },
): Operation<Forecast> {
  return async () => {
    const { policy } = whatIf;
    const inventory = await collect(
      context.agents,
      { ...snapshot, policy: isAdmin ? policy : snapshot.policy },
      context.signal,
    );
    const today = {
      ...(await inputFor(context, { ...snapshot, policy, inventory }, { rebalance })),
      policy: snapshot.policy,
    };
    return finishInSlices(forecasting(snapshot.target, today, whatIf, randomUUID(), context.planIndex));
  };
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
  return E.right([...chosen]);
}
