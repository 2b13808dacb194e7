import { lookup, same } from "../../base/records.ts";
import type { Sled } from "../../schema/blueprint.ts";
import { awaitsFiles, isProven, type ServiceEntry, type SledEntry, type ZoneEntry } from "./entries.ts";
import type { LastPlan, SledFacts, SteadyService } from "./last-plan.ts";
import type { View } from "./view.ts";
import type { Wiring } from "./wiring.ts";

// A service that the last plan found steady is skipped whole, for as long as nothing that it depends on changes.
// Every other service is planned whole. That is what makes a plan cost what changed.

/** The services that were steady, and whose record and policy are as they were then. */
export function unchangedServices(view: View, last: LastPlan | undefined): Map<string, SteadyService> {
  const { policy, rebalance } = view.input;
  const unchanged = new Map<string, SteadyService>();
  if (!last || rebalance || view.adopted.length > 0) return unchanged;
  if (view.nowMs < last.nowMs || !same(policy.pools, last.policy.pools)) return unchanged;
  for (const [name, steady] of last.steady) {
    const service = view.services.get(name);
    if (same(service?.before, steady.record) && same(service?.wanted, lookup(last.policy.services, name)))
      unchanged.set(name, steady);
  }
  return unchanged;
}

/** Those of the `unchanged` services whose zones, sleds and dependencies have not changed either. */
export function steadyServices(
  view: View,
  wiring: Wiring,
  last: LastPlan | undefined,
  unchanged: ReadonlyMap<string, SteadyService>,
): Map<string, SteadyService> {
  const steady = new Map(unchanged);
  if (!last || steady.size === 0) return steady;
  let haveSledsChanged =
    !same(view.input.policy.sleds, last.policy.sleds) || view.sleds.length !== last.sleds.size;
  for (const sled of view.sleds) {
    const then = last.sleds.get(sled.name);
    const now = factsOf(sled);
    if (then?.record === now.record && then.report === now.report) continue;
    const hasSameSettings = then !== undefined && same(settingsIn(then.record), settingsIn(now.record));
    haveSledsChanged ||= !hasSameSettings;
    for (const name of disturbedOn(sled, then?.record, hasSameSettings)) steady.delete(name);
  }
  if (haveSledsChanged) for (const name of servicesOfDepartedSleds(view, last)) steady.delete(name);

  for (const [name, { isListed, record }] of steady) {
    const hasNewSlots = haveSledsChanged && record.rules.per !== undefined;
    const hasNewReader = !isListed && wiring.isListed(name);
    if (hasNewSlots || hasNewReader || (view.services.get(name) as ServiceEntry).editCount > 0)
      steady.delete(name);
  }
  // The list grows while it is walked, so that dependents' dependents are reached too.
  const changed = [...view.services.keys()].filter((name) => !steady.has(name));
  for (const name of changed)
    for (const dependent of wiring.dependentsOf(name)) if (steady.delete(dependent)) changed.push(dependent);
  return steady;
}

export function factsOf({ record, report, contact }: SledEntry): SledFacts {
  return { record, report: contact === "answering" ? report : undefined };
}

export function isSteadyZone(zone: ZoneEntry): boolean {
  return isProven(zone) && !awaitsFiles(zone);
}

function settingsIn({ zones, generation, ...settings }: Sled): object {
  return settings;
}

/** The services with a zone here that is new, changed, missing or no longer steady. */
function disturbedOn(sled: SledEntry, then: Sled | undefined, hasSameSettings: boolean): string[] {
  const earlier = new Map(then?.zones.map((zone) => [zone.id, zone]));
  const services: string[] = [];
  for (const zone of sled.zones) {
    const { id, service } = zone.record;
    if (hasSameSettings && same(earlier.get(id), zone.record) && isSteadyZone(zone)) earlier.delete(id);
    else services.push(service);
  }
  return [...services, ...[...earlier.values()].map(({ service }) => service)];
}

function servicesOfDepartedSleds({ sleds }: View, last: LastPlan): string[] {
  const present = new Set(sleds.map(({ name }) => name));
  return [...last.sleds].flatMap(([name, { record }]) =>
    present.has(name) ? [] : record.zones.map(({ service }) => service),
  );
}
