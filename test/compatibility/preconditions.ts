import { lookup } from "../../base/records.ts";
import { isDown } from "./circumstances.ts";
import { listIn, renderingFor } from "./differences.ts";

// What the kinds of difference are told by. `it` is a difference, with the circumstances of its `service` and
// `zone`, and the whole `step`.

export const isFate = (it, released, ours) =>
  it.aspect === "fate" && released.includes(it.released) && ours.includes(it.ours);
export const UP = ["kept", "retuned"];
export const STOPPED = ["leaving", "expunged", "gone"];
const DOWN = ["withdrawn", "restarted", ...STOPPED];
export const spares = (it) => isFate(it, DOWN, UP);
export const takes = (it) => isFate(it, UP, DOWN);
export const addsFewer = (it) => it.aspect === "added" && it.ours.length < it.released.length;
export const addsMore = (it) => it.aspect === "added" && it.ours.length > it.released.length;
export const takenBy = ({ zones }, planner) => zones.filter(({ fate }) => isDown(fate[planner]));
const takenOnlyBy = ({ zones }, planner) =>
  zones.filter(({ fate }) => isDown(fate[planner]) && isDown(fate.ours) !== isDown(fate.released));
export const needsRestartForList = (zone) => zone.hasStaleList && !zone.list.reloads;
export const isReplaceable = ({ rules, spec }) => !rules.per && !spec.storage;
export const waitsFor = ({ waits }, planner, code) => waits[planner].some((wait) => wait.code === code);
export const livesDownCrash = ({ zones }) => zones.some((zone) => zone.isUp && zone.hasCrashed);

/** Whether some reader that is worth waiting for may still send work to the zone. */
export function isStillListed({ service, zone }, onlyIfReloading) {
  return (
    service.readers.some(
      (reader) =>
        !reader.isFailing &&
        !reader.isLongSilent &&
        (reader.list.reloads || !onlyIfReloading) &&
        (reader.disposition === "expunged" || reader.awaitsFiles || reader.hasStaleList),
    ) ||
    service.others.some(
      (other) =>
        other.all.some(({ unlisting }) => unlisting?.includes(zone.service)) ||
        (other.list?.listed === service.name &&
          (other.added.ours.length > 0 || takenBy(other, "ours").length > 0)),
    )
  );
}

/** Whether a new process of the service would find nothing in a list that does not reload. */
export function wouldStartOnNothing({ name, record, others }, { ours }, revision = record.revision) {
  const list = listIn(ours.blueprint.revisions[revision]);
  if (!list || list.reloads || list.listed === name) return false;
  const listed = others.find((other) => other.name === list.listed);
  if (!listed?.record) return true;
  const isEmpty = renderingFor(ours.blueprint, { service: name, revision }) === "";
  return listed.wanted > 0 && (isEmpty || !listed.zones.some((zone) => zone.published || zone.isProven));
}

export function isHeld(service, step) {
  return (
    service.verdict === "failing" ||
    service.record.stalled ||
    isUnsettled(service.dependency) ||
    wouldStartOnNothing(service, step)
  );
}

export function isUnsettled(service) {
  return (
    service !== undefined &&
    (service.record.rejected !== undefined ||
      isUnsettled(service.dependency) ||
      (service.wanted > 0 && !service.zones.some(({ isProven }) => isProven)) ||
      service.zones.some((zone) => !zone.isCurrent || !(zone.isProven || zone.isSilent)) ||
      service.all.some(({ replaced, fate }) => replaced && fate.ours !== "gone"))
  );
}

export function lacksLocalDependency({ dependency }, sled) {
  const here = dependency?.zones.filter((zone) => zone.sled === sled);
  return (
    dependency?.rules.per !== undefined &&
    (here.length === 0 ||
      here.some(({ isProven, fate }) => !isProven || isDown(fate.ours)) ||
      dependency.added.ours.some((zone) => zone.sled === sled))
  );
}

/** Whether the service asks for room in this plan, whether or not it may use it yet. */
export function wantsRoom({ added, zones, wanted }) {
  return (
    added.ours.length + added.released.length > 0 ||
    zones.length < wanted ||
    zones.some((zone) => !zone.isCurrent || zone.mustMove || zone.fate.ours === "retuned")
  );
}

/** The released planner went by name, behind the per-sled services that come after nothing. */
export function choseEarlierInRelease(one, other) {
  const keyOf = ({ rules }) => (rules.per && rules.after.length === 0 ? 0 : 1);
  const comesAfter = (a, b) =>
    a.dependency !== undefined && (a.dependency === b || comesAfter(a.dependency, b));
  const firstNameOf = (service) =>
    [service, ...service.others.filter((it) => comesAfter(it, service))].map(({ name }) => name).sort()[0];
  if (keyOf(one) !== keyOf(other)) return keyOf(one) < keyOf(other);
  return comesAfter(other, one) || (!comesAfter(one, other) && firstNameOf(one) < firstNameOf(other));
}

/** Per-sled services choose first, then those with the fewest sleds to spare, the largest, and the most zones. */
export function isHarderToPlace(one, other, { input, ours }) {
  const depthOf = ({ dependency }) => (dependency ? 1 + depthOf(dependency) : 0);
  const keyOf = (service) => {
    const { rules, spec } = service;
    if (rules.per) return [0, depthOf(service), -spec.resources.cpu, 0];
    const open = Object.entries(ours.blueprint.sleds).filter(
      ([name, { policy, labels, disks }]) =>
        policy === "active" &&
        lookup(input.inventory.sleds, name)?.status === "answered" &&
        (!rules.require_labels.tier || labels.tier === "edge") &&
        (!spec.storage ||
          disks.some(
            (disk) =>
              disk.state === "active" && lookup(input.policy.sleds, name).spec.disks.includes(disk.name),
          )),
    );
    const perSled = !spec.pool && spec.ports.main !== "auto" ? 1 : rules.max_per_sled;
    return [
      1,
      open.length - (perSled ? Math.ceil(rules.replicas / perSled) : 1),
      -spec.resources.cpu,
      -rules.replicas,
    ];
  };
  const [a, b] = [keyOf(one), keyOf(other)];
  return a.reduce((order, value, at) => order || value - b[at], 0) < 0;
}

/** A difference that other services' use of sleds, ports and addresses can make. */
export function isAboutRoom(it) {
  const { aspect, service, zone } = it;
  const lacksRoom = (planner) =>
    waitsFor(service, planner, "no_place") || waitsFor(service, planner, "cannot_restart");
  // With no room for a successor, an outdated zone restarts in place and the service does not say "no place".
  const restartsForRoom = (planner) =>
    service.zones.some(({ fate }) => ["withdrawn", "restarted"].includes(fate[planner]));
  if (aspect === "places" || aspect === "slot") return true;
  if (addsFewer(it)) return lacksRoom("ours") || restartsForRoom("ours") || service.added.ours.length > 0;
  if (addsMore(it))
    return lacksRoom("released") || restartsForRoom("released") || service.added.released.length > 0;
  return (
    aspect === "fate" &&
    zone.revision !== service.record?.revision &&
    (service.added.ours.length !== service.added.released.length ||
      lacksRoom("ours") !== lacksRoom("released"))
  );
}

export function surgeOf({
  rules: {
    update: { surge },
  },
  wanted,
}) {
  return Math.max(
    1,
    surge.endsWith("%") ? Math.ceil((wanted * Number.parseInt(surge, 10)) / 100) : Number(surge),
  );
}

/** Whether the planners take down different zones, and each of ours `isPreferred` to one of theirs. */
export function choosesOthers({ aspect, service, zone }, isPreferred) {
  if (aspect !== "fate" && aspect !== "membership") return false;
  const [ours, theirs] = [takenOnlyBy(service, "ours"), takenOnlyBy(service, "released")];
  return (
    (!zone || ours.includes(zone) || theirs.includes(zone)) &&
    ours.length > 0 &&
    theirs.length > 0 &&
    ours.some((one) => theirs.some((other) => isPreferred(one, other)))
  );
}

export const goesForMoveFirst = (it) =>
  choosesOthers(
    it,
    (ours, theirs) =>
      (ours.mustMove || (isReplaceable(it.service) && needsRestartForList(ours))) && !theirs.mustMove,
  );

export function restartsForLackOfRoom(it) {
  return (
    isFate(it, STOPPED, ["withdrawn", "restarted"]) &&
    (!it.zone.isCurrent || it.zone.isStranded) &&
    it.service.added.ours.length === 0 &&
    it.service.zones.length <= it.service.wanted
  );
}
