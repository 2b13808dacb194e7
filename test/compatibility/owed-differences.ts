import { lookup } from "../../base/records.ts";
import { allZones } from "../support/values.ts";
import { isDown, isStopped, startsAlike } from "./circumstances.ts";
import { zoneIn } from "./differences.ts";
import {
  addsFewer,
  addsMore,
  choseEarlierInRelease,
  goesForMoveFirst,
  isAboutRoom,
  isFate,
  isHarderToPlace,
  isHeld,
  isReplaceable,
  isStillListed,
  isUnsettled,
  lacksLocalDependency,
  livesDownCrash,
  needsRestartForList,
  restartsForLackOfRoom,
  STOPPED,
  spares,
  surgeOf,
  takenBy,
  takes,
  UP,
  waitsFor,
  wantsRoom,
  wouldStartOnNothing,
} from "./preconditions.ts";

/** The differences that a rule of the new planner calls for. Each name begins with its rule. */
export const OWED = {
  "proof: a change that needs no new proof has nothing to fall back from": ({
    aspect,
    released,
    ours,
    service,
    step,
  }) => aspect === "fallback" && ours === null && startsAlike(step.parent.revisions[released], service.spec),

  "crashes: a zone that has crashed is not relied on until it has outlasted that run": (it) =>
    it.service !== undefined &&
    ((livesDownCrash(it.service) &&
      (spares(it) || addsFewer(it) || it.aspect === "membership" || it.aspect === "fallback")) ||
      (it.aspect === "listing" && it.released === "listed" && it.zone.hasCrashed && it.zone.isUp)),

  "crashes: nor by the services that come after it": (it) =>
    (spares(it) || addsFewer(it)) &&
    it.service.dependency !== undefined &&
    livesDownCrash(it.service.dependency),

  "crashes: the fleet has not converged while a zone has a crash to live down": ({
    aspect,
    ours,
    services,
  }) => aspect === "verdict" && ours === "progressing" && [...services.values()].some(livesDownCrash),

  "once proven: a revision whose zones are down or silent can still be fallen back on": ({
    aspect,
    ours,
    service,
  }) =>
    aspect === "fallback" &&
    ours !== null &&
    service.before.revision !== service.record.revision &&
    service.all.some((zone) => zone.revision === ours && zone.wasProven) &&
    !service.zones.some((zone) => zone.isUp && !zone.leaving),

  "fresh verdict: the fallback stays until the new zones are proven and the old ones gone": ({
    aspect,
    released,
    ours,
    service,
  }) =>
    aspect === "fallback" &&
    released === null &&
    ours === service.before.fallback &&
    (service.added.ours.length > 0 ||
      service.zones.length === 0 ||
      service.all.some((zone) => (zone.stays ? !zone.isProven || isDown(zone.fate.ours) : zone.replaced))),

  "fresh verdict: a zone that has just been expunged stops no rollout": ({ aspect, ours, service }) =>
    aspect === "rollout" &&
    !ours.stalled &&
    !ours.rejected &&
    service.all.some((zone) => zone.isFailing && zone.isCurrent && !zone.stays) &&
    !service.zones.some((zone) => zone.isFailing && zone.isCurrent),

  "one gate: a per-sled zone that is no longer wanted there goes within the budget": (it) =>
    spares(it) &&
    isStopped(it.released) &&
    it.service.rules.per !== undefined &&
    it.zone.mustMove &&
    (it.zone.isSilent || it.service.all.some((other) => !other.isProven || isDown(other.fate.ours))),

  "one gate: a changed template is tried within the budget, not on all zones at once": (it) =>
    isFate(it, ["retuned"], ["kept"]) &&
    it.zone.list?.listed !== it.service.list?.listed &&
    (isHeld(it.service, it.step) ||
      it.zone.isSilent ||
      it.zone.mustMove ||
      it.service.all.some((zone) => !zone.isProven || zone.fate.ours !== "kept")),

  "order: a zone that is stopping uses the surge, whatever it stops for": (it) =>
    addsFewer(it) &&
    it.service.zones.length > it.service.wanted &&
    takenBy(it.service, "ours").length > 0 &&
    it.service.all.length + it.released.length > it.service.wanted + surgeOf(it.service),

  "order: a zone stops or restarts only once its readers have dropped it": (it) =>
    (isFate(it, ["expunged", "gone"], ["leaving"]) && isStillListed(it, false)) ||
    (isFate(it, ["restarted"], ["withdrawn"]) && isStillListed(it, false)),

  "order: a zone does not wait for readers that are failing, long silent, held or up to date": (it) =>
    (isFate(it, ["leaving"], ["expunged"]) || isFate(it, ["withdrawn"], ["restarted"])) &&
    it.service.readers.every(
      (reader) =>
        reader.isFailing ||
        reader.isLongSilent ||
        reader.fate.ours === "gone" ||
        (!reader.list.reloads && (reader.listsNothing || it.ours === "restarted")) ||
        (!reader.awaitsFiles && !(reader.text ?? "").includes(`${it.zone.address}:${it.zone.ports.main} `)),
    ),

  "order: a zone that can be replaced is not restarted for a new list": (it) => {
    const { service, zone } = it;
    if (!service?.record || !isReplaceable(service) || !service.zones.some(needsRestartForList)) return false;
    if (it.aspect !== "fate") return addsMore(it);
    // The released planner takes a successor for one zone too many.
    if (it.released !== "restarted" && isStopped(it.released))
      return spares(it) && service.zones.length > service.wanted;
    return needsRestartForList(zone) && isFate(it, ["restarted", ...UP], [...UP, ...STOPPED]);
  },

  "order: a member leaves its readers, then its cluster, and only then stops": (it) => {
    const members = it.service?.before?.membership?.members ?? [];
    const isRetired = (zone) =>
      zone.fate.ours === "leaving" && members.some(({ zone_id }) => zone_id === zone.id);
    if (isFate(it, ["expunged"], ["leaving"])) return isRetired(it.zone);
    return (
      it.aspect === "membership" &&
      it.service.all.some(
        (zone) => isRetired(zone) && (zone.leaving || isStillListed({ ...it, zone }, false)),
      )
    );
  },

  "trade: a service records that its revision is failing": ({ aspect, service }) =>
    aspect === "failing" && service.verdict === "failing",

  "trade: no zone that was once proven is given up for a failing revision": (it) =>
    it.service?.verdict === "failing" &&
    ((spares(it) && !it.zone.isCurrent && it.zone.wasProven) ||
      (addsFewer(it) &&
        it.service.zones.length + it.ours.length >= it.service.wanted &&
        it.service.zones.some(({ isCurrent }) => !isCurrent))),

  "trade: only as many zones are given up as it takes to try a revision": (it) => {
    const { service, zone } = it;
    if (!spares(it) || service.verdict !== "untried" || zone.isCurrent || !zone.wasProven) return false;
    return (
      service.added.ours.length > 0 ||
      takenBy(service, "ours").length > 0 ||
      service.all.some((other) => (other.stays ? other.isCurrent : other.replaced)) ||
      service.waits.ours.some(({ code, outlook }) => code === "no_place" && outlook !== "operator")
    );
  },

  "trade: while a rollout is held, new zones get the last proven revision": (it) => {
    const { aspect, service, ours, step } = it;
    const isProvenBefore = (digest) =>
      digest !== service.record.revision &&
      (digest === service.record.fallback ||
        service.zones.some((zone) => zone.revision === digest && zone.wasProven));
    return aspect === "added" && ours.length > 0 && ours.every(isProvenBefore) && isHeld(service, step);
  },

  "trade: a zone that must move anyway goes before one that would go for an unproven revision": (it) =>
    goesForMoveFirst(it) && it.service.verdict !== "proven",

  "trade: a failing zone that was once proven restarts in place rather than go for an untried revision": (
    it,
  ) => restartsForLackOfRoom(it) && it.zone.wasProven && it.service.verdict === "untried",

  "trade: the fallback is the last revision that all zones were proven on": ({ aspect, ours, service }) =>
    aspect === "fallback" &&
    ours === service.before.revision &&
    service.zones.length > 0 &&
    service.zones.every((zone) => zone.isProven && startsAlike(zone.spec, service.zones[0].spec)) &&
    service.zones.some(({ revision }) => revision === ours),

  "trade: under a failing revision, a zone restarts for a new list on the revision that it has": ({
    aspect,
    ours,
    service,
    zone,
  }) =>
    aspect === "revision" &&
    ours === zone.revision &&
    service.verdict === "failing" &&
    (needsRestartForList(zone) || zone.isStranded),

  "trade: under a failing revision, a zone that must move waits for its successor": (it) =>
    spares(it) &&
    it.service.verdict === "failing" &&
    it.zone.mustMove &&
    it.zone.wasProven &&
    it.service.zones.filter((zone) => zone.isProven && zone !== it.zone && !isDown(zone.fate.ours)).length <
      it.service.wanted,

  "empty lists: a reader does not start, or restart, on one": (it) => {
    const { service, zone, step } = it;
    if (spares(it) && zone.listsNothing && needsRestartForList(zone)) return true;
    if (it.aspect === "files") return it.ours === "kept" && zone.listsNothing && !zone.list.reloads;
    if (
      addsFewer(it) &&
      service.record.fallback &&
      isHeld(service, step) &&
      wouldStartOnNothing(service, step, service.record.fallback)
    )
      return true;
    return (addsFewer(it) || (spares(it) && !zone.isCurrent)) && wouldStartOnNothing(service, step);
  },

  "empty lists: a zone that returns at the same address stays in the lists that do not reload": (it) => {
    if (
      it.aspect !== "listing" ||
      it.ours !== "suspended" ||
      !["withdrawn", "restarted"].includes(it.zone.fate.ours)
    )
      return false;
    const after = zoneIn(it.step.ours, it.zone.id);
    return (
      (it.zone.published || it.zone.isProven) &&
      after.address === it.zone.address &&
      after.ports.main === it.zone.ports.main
    );
  },

  "empty lists: a reader that waits for one asks for no place meanwhile": ({ aspect, services, step }) =>
    aspect === "verdict" &&
    step.ours.report.state !== "converged" &&
    [...services.values()].some((service) => service.record && wouldStartOnNothing(service, step)),

  "failing zones: they leave the lists that reload, unless all fail, and return once proven": ({
    aspect,
    ours,
    service,
    zone,
  }) => {
    if (aspect !== "listing") return false;
    if (zone.leaving && zone.fate.ours === "kept")
      return ours === (zone.isUp && !zone.hasCrashed ? "listed" : "suspended");
    const hasOthers = service.zones.some(
      (other) =>
        !other.isFailing &&
        !other.isSilent &&
        (other.isProven || (other.published && !other.suspended && !other.leaving)),
    );
    if (ours === "suspended") return zone.isFailing && hasOthers;
    return (
      ours === "listed" &&
      zone.suspended &&
      ((zone.isUp && !zone.hasCrashed) || (zone.isFailing && !hasOthers))
    );
  },

  "after: a release that changes addresses waits like any other": (it) =>
    addsFewer(it) &&
    isUnsettled(it.service.dependency) &&
    it.service.zones.length + it.ours.length >= it.service.wanted &&
    it.service.zones.some((zone) => !zone.isCurrent && zone.spec.pool !== it.service.spec.pool),

  "after: a zone waits for a per-sled service's zone on its own sled": (it) =>
    (addsFewer(it) || it.aspect === "places") &&
    it.service.added.released.some(({ sled }) => lacksLocalDependency(it.service, sled)),

  "placement: the least healthy zone is the one to go, or to move": (it) => {
    const { service, step } = it;
    if (!service) return false;
    const isPicked = (zone, planner) =>
      isDown(zone.fate[planner]) || zoneIn(step[planner], zone.id).moving === true;
    const [ours, theirs] = [
      ["ours", "released"],
      ["released", "ours"],
    ].map(([one, other]) => service.zones.filter((zone) => isPicked(zone, one) && !isPicked(zone, other)));
    const rankOf = (zone) =>
      zone.leaving
        ? 0
        : zone.isFailing
          ? 1 + zone.wasProven
          : zone.isProven
            ? 6
            : zone.isSilent
              ? 5
              : 3 + zone.wasProven;
    const isAboutThem = it.zone
      ? [...ours, ...theirs].includes(it.zone)
      : it.aspect === "membership" || (step.input.rebalance && ["added", "places"].includes(it.aspect));
    return (
      isAboutThem &&
      ours.length > 0 &&
      ours.every((zone) => theirs.some((other) => rankOf(zone) < rankOf(other)))
    );
  },

  "placement: a service that must wait to start keeps its room from those that are easier to place": (it) =>
    it.service?.record !== undefined &&
    isAboutRoom(it) &&
    it.service.others.some(
      (other) =>
        other.record &&
        waitsFor(other, "ours", "after") &&
        wantsRoom(other) &&
        !isHarderToPlace(it.service, other, it.step),
    ),

  "placement: a sled's stored zones are spread over its disks": ({ aspect, service: it, step }) => {
    if (aspect !== "places") return false;
    const loadOf = ({ blueprint }, zone) =>
      allZones(blueprint).filter((other) => other.disk_id === zone.disk_id && !other.ready_for_cleanup)
        .length;
    const pairs = it.added.ours.map((zone, at) => [zone, it.added.released[at]]);
    return (
      pairs.every(
        ([ours, theirs]) =>
          ours.sled === theirs.sled &&
          ours.address === theirs.address &&
          ours.ports.main === theirs.ports.main &&
          loadOf(step.ours, ours) <= loadOf(step.released, theirs),
      ) && pairs.some(([ours, theirs]) => loadOf(step.ours, ours) < loadOf(step.released, theirs))
    );
  },

  "placement: the services that are hardest to place choose first": (it) => {
    const { service, step } = it;
    if (!service?.record || !isAboutRoom(it)) return false;
    const rivals = [service, ...service.others].filter((other) => other.record && wantsRoom(other));
    return rivals.some((one) =>
      rivals.some((other) => isHarderToPlace(one, other, step) && choseEarlierInRelease(other, one)),
    );
  },

  "reasons: no decision reads one, so a zone that the release is stopping uses no surge": (it) =>
    (addsMore(it) || takes(it)) &&
    [it.service, it.service.dependency].some((service) =>
      service?.all.some((zone) => !zone.stays && zone.reason.code === "replaced" && !zone.replaced),
    ),

  "order: of the one budget, a zone that must move gets its share before an outdated one": goesForMoveFirst,

  "order: drained and outdated zones share one budget": (it) =>
    (isFate(it, STOPPED, UP) || isFate(it, UP, STOPPED)) &&
    it.zone.mustMove &&
    it.service.rules.update.max_unavailable !== "0" &&
    it.service.zones.some(
      (zone) => zone !== it.zone && isStopped(zone.fate.ours) && isStopped(zone.fate.released),
    ),

  "trade: a per-sled zone whose successor would be on a held or untried revision stays": (it) =>
    spares(it) &&
    it.service.rules.per !== undefined &&
    it.zone.mustMove &&
    !it.zone.isCurrent &&
    (isHeld(it.service, it.step) || it.service.verdict === "untried"),

  "trade: a held rollout does not keep a zone on an address that its sled has lost": (it) =>
    (addsMore(it) || (takes(it) && it.zone.isStranded)) &&
    it.service.zones.some(({ isStranded }) => isStranded) &&
    (it.service.record.stalled || waitsFor(it.service, "released", "after")),

  "after: a service waits in the very plan in which the one that it comes after loses a zone": (it) =>
    (spares(it) || addsFewer(it) || it.aspect === "added") &&
    waitsFor(it.service, "ours", "after") &&
    it.service.dependency.all.some((zone) => isStopped(zone.fate.ours) && zone.disposition === "in_service"),

  "order: a per-sled zone that is to leave counts toward the budget while it stays": (it) =>
    spares(it) &&
    it.service.rules.per !== undefined &&
    waitsFor(it.service, "ours", "budget") &&
    it.service.zones.some(({ mustMove }) => mustMove) &&
    (it.service.added.ours.length > 0 ||
      it.service.zones.some((zone) => !zone.isProven || isDown(zone.fate.ours))),

  "once proven: a failing zone waits until its successor has a place": (it) =>
    spares(it) && it.zone.isFailing && it.zone.wasProven && waitsFor(it.service, "ours", "no_place"),

  "trade: a failing revision is reverted when the last zone that tried it is lost": ({ ours, service }) =>
    service?.before?.failing === true &&
    service.record.rejected === service.before.revision &&
    !service.zones.some((zone) => zone.revision === service.before.revision) &&
    (ours.rejected !== undefined || ours === "kept"),

  "capacity: a sled that has less than its zones use gets a warning": ({ aspect, released, ours, step }) => {
    if (aspect !== "warnings" || !released.every((warning) => ours.includes(warning))) return false;
    const { sleds, revisions } = step.ours.blueprint;
    return ours
      .filter((warning) => !released.includes(warning))
      .map((text) => JSON.parse(text))
      .every(({ code, sled }) => {
        if (code !== "over_capacity") return false;
        const { zones, resources } = lookup(sleds, sled);
        const used = zones.reduce(
          (sum, zone) => sum + (zone.ready_for_cleanup ? 0 : revisions[zone.revision].resources.cpu),
          0,
        );
        return used > resources.cpu;
      });
  },
};
