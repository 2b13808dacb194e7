import { same } from "../../base/records.ts";
import type { Sled } from "../../schema/blueprint.ts";
import { awaitsFiles, isProven, type SledEntry, type ZoneEntry } from "./entries.ts";
import type { LastPlan, SteadyService } from "./last-plan.ts";
import type { View } from "./view.ts";
import type { Wiring } from "./wiring.ts";

// A service that the last plan found steady is skipped whole, for as long as nothing that it depends on changes.
// Every other service is planned whole. That is what makes a plan cost what changed.

/** The services that were steady, and whose record, policy, zones, sleds and dependencies have not changed. */
export function steadyServices(view: View, wiring: Wiring): Map<string, SteadyService> {
  const { lastPlan: last, sleds, services, input } = view;
  const steady = new Map<string, SteadyService>();
  for (const { name, lastSteady, editCount } of services.values())
    if (lastSteady && editCount === 0) steady.set(name, lastSteady);
  if (!last || steady.size === 0) return steady;

  let haveSledsChanged = !same(input.policy.sleds, last.policy.sleds) || sleds.length !== last.sleds.size;
  for (const sled of sleds) {
    if (sled.isUndisturbed && sled.record === sled.before) continue;
    const then = last.sleds.get(sled.name);
    const hasSameSettings = then !== undefined && same(settingsIn(then.record), settingsIn(sled.record));
    haveSledsChanged ||= !hasSameSettings;
    for (const name of disturbedOn(sled, then?.record, hasSameSettings)) steady.delete(name);
  }
  if (haveSledsChanged) for (const name of servicesOfDepartedSleds(view, last)) steady.delete(name);

  for (const [name, { isListed, record }] of steady) {
    const hasNewSlots = haveSledsChanged && record.rules.per !== undefined;
    const hasNewReader = !isListed && wiring.isListed(name);
    if (hasNewSlots || hasNewReader) steady.delete(name);
  }
  // The list grows while it is walked, so that dependents' dependents are reached too.
  const changed = [...view.services.keys()].filter((name) => !steady.has(name));
  for (const name of changed)
    for (const dependent of wiring.dependentsOf(name)) if (steady.delete(dependent)) changed.push(dependent);
  return steady;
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
