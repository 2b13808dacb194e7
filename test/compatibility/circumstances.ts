import { isDeepStrictEqual } from "node:util";
import { lookup } from "../../base/records.ts";
import { allZones } from "../support/values.ts";
import { fateOf, listIn, renderingFor, zoneIn } from "./differences.ts";

// What the rules' preconditions ask about. None of it comes from our planner's view, so that a fault in
// the view cannot excuse itself.

const MIN_HEALTHY_MS = 2000;
const DEADLINE_MS = 60_000;

const BY_CHOICE = ["replaced", "scaled_down", "not_wanted_here", "service_removed", "join_withdrawn"];

const lastByteOf = (address) => Number(address.split(".")[3]);
export const isDown = (fate) => ["withdrawn", "restarted", "leaving", "expunged", "gone"].includes(fate);
export const isStopped = (fate) => ["leaving", "expunged", "gone"].includes(fate);

/** Each service that is wanted, or still has zones, by name. */
export function circumstancesOf(step) {
  const names = [
    ...Object.keys(step.input.policy.services),
    ...allZones(step.parent).map(({ service }) => service),
  ];
  const services = new Map([...new Set(names)].map((name) => [name, serviceIn(step, name)]));
  for (const service of services.values()) {
    service.others = [...services.values()].filter((other) => other !== service);
    service.dependency = services.get(service.rules.after?.[0]);
    service.readers = service.others.flatMap(({ all }) =>
      all.filter(({ list }) => list?.listed === service.name),
    );
  }
  return services;
}

function serviceIn(step, name) {
  const { parent, released, ours } = step;
  const record = lookup(ours.blueprint.services, name);
  const before = lookup(parent.services, name);
  const spec = record && ours.blueprint.revisions[record.revision];
  const all = allZones(parent)
    .filter((zone) => zone.service === name && !zone.ready_for_cleanup)
    .map((zone) => zoneWithEvidence(step, zone, record, before, spec));
  const zones = all.filter((zone) => zone.stays);
  const addedBy = ({ blueprint }) =>
    allZones(blueprint).filter(({ service, id }) => service === name && !zoneIn({ blueprint: parent }, id));
  const current = zones.filter(({ isCurrent }) => isCurrent);
  const staysFailing = before?.failing && record?.failing;
  const isFailing =
    staysFailing || current.some((zone) => zone.hasCrashed || (zone.isFailing && !zone.wasProven));
  const wantedIn = ({ report }) => report.services.find((counts) => counts.name === name)?.wanted ?? 0;
  return {
    name,
    record,
    before,
    spec,
    all,
    zones,
    rules: record?.rules ?? {},
    wanted: wantedIn(released),
    list: spec && listIn(spec),
    added: { released: addedBy(released), ours: addedBy(ours) },
    verdict: isFailing ? "failing" : current.some(({ isProven }) => isProven) ? "proven" : "untried",
    waits: {
      released: released.report.waiting.filter(({ service }) => service === name),
      ours: ours.report.waiting.filter(({ service }) => service === name),
    },
  };
}

function zoneWithEvidence({ parent, input, released, ours }, zone, record, before, wanted) {
  const { inventory, policy } = input;
  const spec = parent.revisions[zone.revision];
  const sled = lookup(policy.sleds, zone.sled);
  const sighting = lookup(inventory.sleds, zone.sled);
  const answers = sighting?.status === "answered" && sighting.incarnation === sled.incarnation;
  const lastReport = answers ? sighting.report.zones.find(({ id }) => id === zone.id) : undefined;
  const report = lastReport?.generation >= zone.started_at ? lastReport : undefined;
  const since = (timeMs) => inventory.time_ms - (timeMs ?? inventory.time_ms);

  const isRolledOut = !before || startsAlike(spec, parent.revisions[before.fallback ?? before.revision]);
  const [lastRunMs, runBeforeMs] = report?.track_record?.last_runs_ms ?? [];
  const isLooping = report?.crashes > 1 || lastRunMs < Math.min(2 * runBeforeMs, DEADLINE_MS);
  const oldAgentSawCrash =
    report && !report.track_record && (report.crashes > 0 || report.error !== undefined);
  const outlastMs = oldAgentSawCrash ? DEADLINE_MS : Math.min(2 * lastRunMs, DEADLINE_MS);
  const hasCrashed =
    (!isRolledOut || isLooping) &&
    outlastMs >= 0 &&
    (report.state !== "running" || since(report.started_ms) < outlastMs);
  const isUp = report?.state === "running" && since(report.healthy_ms) >= MIN_HEALTHY_MS;
  const longestMs = lastReport?.track_record?.longest_healthy_ms;

  const list = listIn(spec);
  const text = parent.files[zone.files?.peers];
  const isInService = zone.disposition === "in_service";
  const listsIn = ({ blueprint }) => renderingFor({ ...blueprint, revisions: parent.revisions }, zone);
  const fate = {
    released: fateOf(zone, zoneIn(released, zone.id)),
    ours: fateOf(zone, zoneIn(ours, zone.id)),
  };
  const isOrderedGone =
    sled.policy === "expunged" ||
    (isStopped(fate.ours) && !BY_CHOICE.includes(zoneIn(ours, zone.id).reason.code));
  const isStranded = !spec.pool && zone.address !== lookup(ours.blueprint.sleds, zone.sled)?.address;
  const [first, last] = policy.pools.public[0].split("-").map(lastByteOf);
  const hasLostAddress = spec.pool && (lastByteOf(zone.address) < first || lastByteOf(zone.address) > last);
  const siblings = lookup(parent.sleds, zone.sled).zones.filter(
    (it) => it.service === zone.service && it.disposition === "in_service" && it.leaving !== "to_stop",
  );
  const isInSlot = (it) => record?.rules.per !== "disk" || it.disk_id === zone.disk_id;
  const hasNoDisk = record?.rules.per === "disk" && !zone.disk_id;
  const isCrowded =
    hasNoDisk ||
    siblings.filter(isInSlot).findIndex(({ id }) => id === zone.id) >=
      (record?.rules.per ? 1 : record?.rules.max_per_sled);
  return {
    ...zone,
    spec,
    list,
    text,
    fate,
    report,
    hasCrashed,
    isUp,
    stays:
      isInService && zone.leaving !== "to_stop" && zone.incarnation === record?.incarnation && !isOrderedGone,
    isSilent: !answers,
    isLongSilent: !answers && !(since(sighting?.since_ms) < 15_000),
    isProven: isUp && !hasCrashed && !zone.leaving,
    isFailing: report?.state === "backing_off" || (hasCrashed && isLooping),
    wasProven:
      !answers ||
      (isUp && !hasCrashed) ||
      (longestMs === undefined ? isRolledOut : longestMs >= MIN_HEALTHY_MS),
    isCurrent: wanted !== undefined && startsAlike(spec, wanted),
    mustMove:
      sled.policy === "draining" ||
      zone.moving === true ||
      isStranded ||
      hasLostAddress ||
      isCrowded ||
      zoneIn(ours, zone.id).reason.code === "marked_to_move" ||
      Object.entries(record?.rules.require_labels ?? {}).some(
        ([key, value]) => sled.spec.labels[key] !== value,
      ),
    isStranded,
    hadStaleList: list !== undefined && listsIn({ blueprint: parent }) !== text,
    endsWithSameList: list !== undefined && listsIn(ours) === text,
    hasStaleList:
      list !== undefined && [{ blueprint: parent }, released, ours].some((plan) => listsIn(plan) !== text),
    listsNothing: list !== undefined && listsIn(ours) === "",
    awaitsFiles: (lastReport?.generation ?? 0) < (zone.files_at ?? 0),
  };
}

/** In these histories, only resources and the grace period change without a new process. */
export function startsAlike(one, other) {
  const launchOf = ({ resources, stop, ...launch }) => launch;
  return isDeepStrictEqual(launchOf(one), launchOf(other));
}
