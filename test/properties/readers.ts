import assert from "node:assert/strict";
import { lookup, same } from "../../base/records.ts";
import { allZones } from "../support/values.ts";

// What zones that list other zones are owed, judged from the files that they really have.

/** The zones that serve, pass their check and have never crashed, on sleds that can be reached. */
export function workingZones(world) {
  const working = new Set();
  for (const machine of world.sleds.values()) {
    for (const [id, { serves, report }] of machine.reachable ? machine.zones : []) {
      const hasCrashed = report.crashes > 0 || report.error || report.track_record?.last_runs_ms.length > 0;
      if (serves && report.health === "passing" && !hasCrashed) working.add(id);
    }
  }
  return working;
}

const listsIn = ({ files }) =>
  Object.entries(files).map(([file, { template, reload }]) => ({
    file,
    service: /#each (\w+)/.exec(template)[1],
    restarts: !reload,
    hasElse: template.includes("{{else}}"),
  }));

/** `working` is as of the collection that the plan rested on: nothing can know of a reader that has recovered since. */
export function checkWithdrawals(world, parent, blueprint, working, isOrdered) {
  const before = new Map(allZones(parent).map((zone) => [zone.id, zone]));
  const zones = allZones(blueprint);
  const hasNoneToList = ({ service, restarts, hasElse }) =>
    restarts && !hasElse && !zones.some((zone) => zone.service === service && zone.published);
  for (const zone of zones) {
    const was = before.get(zone.id);
    const isStopped = zone.disposition === "expunged";
    if (was?.disposition !== "in_service" || (!isStopped && zone.started_at === was.started_at)) continue;
    const running = world.sleds.get(zone.sled).zones.get(zone.id);
    // A process that the parent has already told to restart was judged then.
    if (isOrdered(zone) || !running?.serves || running.report.generation < was.started_at) continue;
    const returns = !isStopped && zone.address === was.address && same(zone.ports, was.ports);
    for (const machine of world.sleds.values()) {
      for (const { config, revision, serves } of machine.zones.values()) {
        const record = before.get(config.id);
        if (
          config.service === zone.service ||
          !serves ||
          !working.has(config.id) ||
          !record ||
          isOrdered(record)
        )
          continue;
        const lists = listsIn(revision).filter(({ service }) => service !== config.service);
        for (const { file, restarts } of lists) {
          // Of two stopping zones that list each other, one must go first. Only a removal does not wait its turn.
          const isRemovedOnCycle =
            lookup(blueprint.services, config.service)?.incarnation !== record.incarnation &&
            listsIn(blueprint.revisions[zone.revision]).some((list) => list.restarts);
          const isExcused = restarts && (returns || isRemovedOnCycle || lists.some(hasNoneToList));
          assert(
            isExcused || !config.files[file].includes(zone.id),
            `${zone.id} of ${zone.service} stops while ${config.id} of ${config.service} lists it`,
          );
        }
      }
    }
  }
}

/** No process starts on an empty list that it cannot do without, unless that is the only way to start at all. */
export function checkStarts(parent, blueprint, report) {
  const before = new Map(allZones(parent).map((zone) => [zone.id, zone]));
  for (const zone of allZones(blueprint)) {
    if (zone.disposition !== "in_service" || zone.started_at === before.get(zone.id)?.started_at) continue;
    for (const { file, service, restarts } of listsIn(blueprint.revisions[zone.revision])) {
      if (!restarts || blueprint.files[zone.files[file]] !== "") continue;
      const isUnwanted = report.services.find(({ name }) => name === service)?.wanted === 0;
      assert(
        isUnwanted || waitsFor(blueprint, service, zone.service),
        `${zone.id} of ${zone.service} starts on an empty list of ${service}`,
      );
    }
  }
}

function waitsFor(blueprint, from, to, seen = new Set()) {
  if (from === to) return true;
  if (seen.has(from)) return false;
  seen.add(from);
  const { rules, revision, fallback } = lookup(blueprint.services, from) ?? {};
  const digests = [
    revision,
    fallback,
    ...allZones(blueprint).flatMap((zone) => (zone.service === from ? zone.revision : [])),
  ];
  const lists = digests.flatMap((digest) => (digest ? listsIn(blueprint.revisions[digest]) : []));
  const needed = lists.filter(({ restarts, hasElse }) => restarts && !hasElse).map(({ service }) => service);
  return [...(rules?.after ?? []), ...needed].some((next) => waitsFor(blueprint, next, to, seen));
}
