import { lookup } from "../../base/records.ts";
import { isStopped } from "./circumstances.ts";
import { zoneIn } from "./differences.ts";
import {
  addsFewer,
  addsMore,
  choosesOthers,
  isFate,
  isReplaceable,
  isUnsettled,
  needsRestartForList,
  restartsForLackOfRoom,
  STOPPED,
  spares,
  takenBy,
  takes,
  UP,
  waitsFor,
} from "./preconditions.ts";

/** Differences that no rule calls for: a step comes in another plan, or another of two allowed choices is made. */
export const INCIDENTAL = {
  "a reader restarts for a list that the same plan changes back": (it) =>
    isFate(it, UP, ["withdrawn", "restarted"]) &&
    it.zone.hadStaleList &&
    it.zone.endsWithSameList &&
    zoneIn(it.step.ours, it.zone.id).revision === it.zone.revision,

  "a service rolls in the very plan that adds or restarts zones of the one that it comes after": (it) => {
    const isBusy = (service) =>
      service !== undefined &&
      (service.added.released.length > 0 ||
        takenBy(service, "released").length > 0 ||
        isBusy(service.dependency));
    return (
      (takes(it) || it.aspect === "revision" || addsMore(it)) &&
      isBusy(it.service.dependency) &&
      waitsFor(it.service, "released", "after") &&
      !isUnsettled(it.service.dependency)
    );
  },

  "a zone on the wanted revision goes before an outdated one": (it) =>
    choosesOthers(it, (ours, theirs) => ours.isCurrent && !theirs.isCurrent),

  "a member restarts a plan later, when a change of membership has just ended": (it) => {
    const { membership } = it.service?.before ?? {};
    return (
      spares(it) &&
      (membership?.departing.length > 0 || membership?.members.some(({ stage }) => stage === "joining"))
    );
  },

  "a change of membership waits for a coordinator that the same plan restarts": ({ aspect, service }) =>
    aspect === "membership" &&
    service.zones.some(
      ({ id, fate }) =>
        id === service.before.membership?.coordinator_id && ["withdrawn", "restarted"].includes(fate.ours),
    ),

  "a zone with no room for a successor restarts in place, where it used to stop first": restartsForLackOfRoom,

  "the fallback is dropped while old zones still run, or when no zone is wanted": ({
    aspect,
    ours,
    service,
  }) =>
    aspect === "fallback" &&
    ours === null &&
    service.zones.every((zone) => isStopped(zone.fate.ours) || (zone.isProven && zone.isCurrent)),

  "a zone restarts in place although a successor had room": (it) =>
    isFate(it, [...STOPPED, ...UP], ["withdrawn", "restarted"]) &&
    isReplaceable(it.service) &&
    ((it.service.added.ours.length > 0 &&
      (!it.zone.isCurrent || it.zone.isStranded || needsRestartForList(it.zone))) ||
      (it.zone.isFailing && isStopped(it.released))),

  "a zone with no room for a successor or a restart stays, where it used to stop first": (it) =>
    spares(it) &&
    isStopped(it.released) &&
    !it.zone.isCurrent &&
    waitsFor(it.service, "ours", "cannot_restart"),

  "a reader restarts a plan later, when this plan changes its list": (it) =>
    isFate(it, ["restarted"], UP) && needsRestartForList(it.zone) && !it.zone.hadStaleList,

  "old zones past the number wanted stay, when some of them must also move": (it) => {
    const old = it.service?.zones.filter((zone) => !zone.isCurrent || zone.mustMove) ?? [];
    return (
      (spares(it) || addsFewer(it)) &&
      old.length > it.service.wanted &&
      old.some(({ mustMove }) => mustMove) &&
      old.some(({ mustMove }) => !mustMove)
    );
  },

  "more zones restart at once than the budget, when the service has more or fewer than it wants": (it) =>
    (isFate(it, UP, ["withdrawn", "restarted"]) || it.aspect === "revision") &&
    it.service.zones.length !== it.service.wanted &&
    takenBy(it.service, "ours").length > 1,

  "a zone that was never proven stays on its revision while the wanted one fails": (it) =>
    spares(it) && it.service.verdict === "failing" && !it.zone.isCurrent && !it.zone.wasProven,

  "a withdrawn zone stays so while its sled is silent": (it) =>
    takes(it) && it.zone.leaving === "to_restart" && it.zone.isSilent,

  "a zone that is to get a new address is not retuned first": (it) =>
    isFate(it, ["retuned"], ["kept"]) && it.zone.mustMove,

  "a port that a restarted zone has let go is free a plan later": (it) =>
    (addsFewer(it) || spares(it)) &&
    (waitsFor(it.service, "ours", "no_place") || waitsFor(it.service, "ours", "cannot_restart")) &&
    [it.service, ...it.service.others].some(({ zones }) =>
      zones.some(({ vacating, report }) => vacating && report),
    ),

  "a per-sled zone on a draining sled keeps an address that the pool has lost": (it) =>
    spares(it) &&
    it.zone.spec.pool !== undefined &&
    waitsFor(it.service, "ours", "drains_last") &&
    lookup(it.step.input.policy.sleds, it.zone.sled).policy === "draining",

  "a service rolls while the one that it comes after has a zone on a lost address": (it) => {
    const hasStranded = (service) =>
      service !== undefined &&
      (service.zones.some(({ isStranded }) => isStranded) || hasStranded(service.dependency));
    return (
      (takes(it) || addsMore(it)) &&
      waitsFor(it.service, "released", "after") &&
      hasStranded(it.service.dependency)
    );
  },

  "a zone that restarts for a new list takes its sled's new address too": ({ aspect, zone }) =>
    aspect === "slot" && zone.isStranded && needsRestartForList(zone),

  "a move is cancelled in another plan than before": ({ aspect, zone }) =>
    aspect === "moving" && zone.moving === true,

  "of zones that are all due and as healthy, another goes first": (it) =>
    choosesOthers(
      it,
      (...both) =>
        both.every((zone) => !zone.isCurrent || zone.mustMove || needsRestartForList(zone)) &&
        both[0].isProven === both[1].isProven,
    ),
};
