import { right } from "fp-ts/lib/Either.js";
import { lookup, mapValues, same, sortedEntries } from "../../base/records.ts";
import { listSome } from "../../base/text.ts";
import type { Blueprint } from "../../schema/blueprint.ts";
import { fail, type Result } from "../../schema/failure.ts";
import type { Fleet } from "../../schema/fleet.ts";
import type { Policy, PolicyService, PolicySled } from "../../schema/policy.ts";
import { describeProblem } from "../../schema/problem.ts";
import { fleetProblems } from "../../schema/rules/fleet-problems.ts";
import { type ServiceSpec, specOf, storesData } from "../../schema/service.ts";
import { strandings } from "./strandings.ts";

/**
 * The policy that a fleet file leads to. Lifecycle orders carry over: no file undoes one. `artifacts`
 * gives the integrity of each by name; a simulation has none.
 */
export function withFleet(
  policy: Policy,
  target: Blueprint,
  fleet: Fleet,
  artifacts?: ReadonlyMap<string, string>,
): Result<Policy> {
  const [problem] = fleetProblems(fleet);
  if (problem) return fail("invalid_fleet", describeProblem(problem, "The fleet"));
  const dropped = sortedEntries(policy.sleds).filter(([name]) => !lookup(fleet.sleds, name));
  // A sled that never answered runs nothing, so a mistyped name can simply be corrected.
  const missing = dropped
    .filter(([name, sled]) => sled.policy !== "expunged" && lookup(target.sleds, name))
    .map(([name]) => name);
  if (missing.length > 0) {
    return fail(
      "policy_refused",
      `The fleet no longer lists ${listSome(missing)}. A sled is never removed by leaving it out: put it back, or run \`planner sled expunge ${missing[0]}\` first.`,
    );
  }

  const version = policy.version + 1;
  const sleds = mapValues(fleet.sleds, (spec, name): PolicySled => {
    const known = lookup(policy.sleds, name);
    if (known && same(known.spec, spec)) return known;
    return { ...(known ?? { incarnation: version, policy: "active", expunged_disk_ids: [] }), spec };
  });
  for (const [name, sled] of dropped) if (sled.policy === "expunged") sleds[name] = sled;
  const services = mapValues(fleet.services, (spec, name): PolicyService => {
    const known = lookup(policy.services, name);
    if (known && same(known.spec, spec)) return known;
    const identity =
      known && !startsAfresh(known.spec, spec) ? known : { incarnation: version, restart_order: 0 };
    return { ...identity, spec, artifact_integrity: spec.artifact && artifacts?.get(spec.artifact) };
  });
  const next = {
    ...policy,
    sleds,
    services,
    pools: same(policy.pools, fleet.pools) ? policy.pools : fleet.pools,
  };
  const [stranding] = strandings(policy, next, target);
  return stranding ? fail("policy_refused", stranding) : right(next);
}

/** Stored zones cannot be turned into zones of another kind. The service is made again. */
function startsAfresh(old: ServiceSpec, spec: ServiceSpec): boolean {
  return !old.quorum !== !spec.quorum || (storesData(old) && old.per !== spec.per);
}

/** The fleet file that would give this policy. */
export function fleetOf({ sleds, pools, services }: Policy): Fleet {
  const listed = Object.entries(sleds).filter(([, { policy }]) => policy !== "expunged");
  return {
    format: 1,
    sleds: Object.fromEntries(listed.map(([name, { spec }]) => [name, spec])),
    pools,
    services: mapValues(services, ({ spec }) => spec),
  };
}

/** Today's sleds, with the services and pools of an earlier blueprint. */
export function revertedFleet(policy: Policy, earlier: Blueprint): Fleet {
  const services = Object.entries(earlier.services).flatMap(([name, { rules, revision }]) => {
    const body = earlier.revisions[revision];
    return body ? [[name, specOf(rules, body)] as const] : [];
  });
  return { ...fleetOf(policy), pools: earlier.pools, services: Object.fromEntries(services) };
}
