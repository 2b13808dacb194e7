import { isLeft, right } from "fp-ts/lib/Either.js";
import { groupBy, lookup } from "../base/records.ts";
import type { Work } from "../base/work.ts";
import { diff } from "../planner/diff/diff.ts";
import { markResourceRestarts } from "../planner/diff/restart-marks.ts";
import type { PlanIndex } from "../planner/plan-index.ts";
import { addedDataLoss } from "../planner/policy/data-loss.ts";
import { Random } from "../planner/random.ts";
import { hasCrashed } from "../planner/view/entries.ts";
import { View } from "../planner/view/view.ts";
import type { Blueprint } from "../schema/blueprint.ts";
import type { Result } from "../schema/failure.ts";
import type { Forecast } from "../schema/forecast.ts";
import { reportOf, type ZoneReport } from "../schema/inventory.ts";
import type { PlanInput } from "../schema/plan-input.ts";
import type { Policy } from "../schema/policy.ts";
import type { Reason } from "../schema/reason.ts";
import { configOf } from "../schema/sled-config.ts";
import { Census } from "./census.ts";
import { SimulatedSled } from "./simulated-sled.ts";
import { World } from "./world.ts";

export interface WhatIf {
  /** The policy to move to. */
  readonly policy: Policy;
  /** Sleds that die, and are then expunged. */
  readonly lose: readonly string[];
  readonly drain: readonly string[];
}

/** Runs the planner to its fixed point on a copy of today's fleet, in which every new zone turns healthy. */
export function* forecasting(
  target: Blueprint,
  today: PlanInput,
  whatIf: WhatIf,
  seed: string,
  index?: PlanIndex,
): Work<Result<Forecast>> {
  const world = mirror(new World(seed, index?.fork()), target, today, whatIf.policy);
  const census = new Census(world);
  for (const [policy, names] of [
    ["draining", whatIf.drain],
    ["expunged", whatIf.lose],
  ] as const) {
    for (const sled of names) {
      const ordered = world.order({ kind: "set_sled", sled, policy });
      if (isLeft(ordered)) return ordered;
      if (policy === "expunged") world.sleds.get(sled)?.powerOff();
    }
  }
  census.take();
  world.onChange = (sleds) => census.take(sleds);

  // The last blueprint has forgotten why its zones came and went, so that is noted on the way.
  const reasons = new Map<string, Reason>();
  const end = yield* world.settling(today.rebalance, (parent, { blueprint }) => {
    for (const [name, sled] of blueprint === parent ? [] : Object.entries(blueprint.sleds)) {
      if (sled === lookup(parent.sleds, name)) continue;
      const earlier = new Set(lookup(parent.sleds, name)?.zones);
      for (const { id, reason } of sled.zones.filter((zone) => !earlier.has(zone)))
        if (!BOOKKEEPING.has(reason.code)) reasons.set(id, reason);
    }
  });

  const net = diff(target, world.target);
  const zones = net.sleds.flatMap((sled) => sled.zones);
  for (const zone of zones) zone.reason = reasons.get(zone.id) ?? zone.reason;
  markResourceRestarts(net);
  const touched = new Set([...net.services.map(({ name }) => name), ...zones.map(({ service }) => service)]);
  const wanted = new Map(end.report.services.map((service) => [service.name, service.wanted]));
  const discarded = groupBy(
    zones.filter(({ discards_data }) => discards_data),
    ({ service }) => service,
  );
  return right({
    policy_version: today.policy.version,
    changes_policy: whatIf.policy !== today.policy,
    changed: net.changed,
    converges: end.report.state === "converged",
    steps: end.blueprints,
    diff: net,
    services: [...touched]
      .sort()
      .map((name) => ({ name, wanted: wanted.get(name) ?? 0, ...census.of(name) })),
    discarded: [...discarded].map(([service, lost]) => ({ service, zones: lost.length })),
    needs_data_loss_allowed: addedDataLoss(today.policy, whatIf.policy, target).length > 0,
    waiting: end.report.waiting,
    warnings: end.report.warnings,
  });
}

const BOOKKEEPING = new Set<Reason["code"]>(["published", "ports_vacated", "confirmed_gone", "sled_off"]);

function mirror(world: World, target: Blueprint, today: PlanInput, policy: Policy): World {
  Object.assign(world, {
    target,
    policy,
    claims: today.claims,
    inventory: today.inventory,
    foreignSleds: today.foreign_sleds,
  });
  // With one executor no generation is sent twice, so a config needs no digest to be told from another.
  world.stampOf = ({ sled_id, generation }) => ({ sled_id, generation, digest: "" });
  world.nowMs = Math.max(Date.parse(today.time), today.inventory.time_ms);
  for (const id of today.decommissioned_ids) world.decommissioned.add(id);
  for (const [name, { incarnation, spec }] of Object.entries(policy.sleds)) {
    const report = reportOf(today.inventory, name, incarnation);
    const record = lookup(target.sleds, name);
    if (report) {
      const ledger = () => record && configOf(target, name, record);
      world.sleds.set(name, SimulatedSled.mirror(name, report, ledger, world));
    } else {
      world.replaceMachine(name, spec);
      world.sleds.get(name)?.powerOff();
    }
  }
  keepCrashing(world, new View(target, today, world.index, new Random("")));
  return world;
}

/** A zone in a crash loop is up at most moments. One that has a crash to live down is taken to crash again. */
function keepCrashing(world: World, view: View): void {
  const mayHaveCrashed = ({ track_record, error }: ZoneReport): boolean =>
    track_record?.crashed_ms !== undefined || error !== undefined;
  for (const sled of view.sleds) {
    if (!sled.report?.zones.some(mayHaveCrashed)) continue;
    for (const { record } of sled.zones.filter(hasCrashed))
      world.sleds.get(sled.name)?.afflict(record.id, (zone) => zone.crash());
  }
}
