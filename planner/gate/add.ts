import { lookup } from "../../base/records.ts";
import { sightingOf } from "../../schema/inventory.ts";
import type { Reason } from "../../schema/reason.ts";
import type { Outlook } from "../../schema/report.ts";
import type { ReconcileContext } from "../context.ts";
import { renderFilesOf } from "../edits/files.ts";
import { awaitedOn } from "../placement/filters.ts";
import type { Placed } from "../placement/placer.ts";
import type { Shortfall } from "../placement/shortfall.ts";
import type { Demand, Slot } from "../placement/slot.ts";
import type { Add, AddAt } from "../strategies/intent.ts";
import { BRIEF_SILENCE_MS, isStaying, type ZoneEntry } from "../view/entries.ts";
import { awaitedList, type Rollout } from "../view/rollout.ts";

export interface Additions {
  readonly shortfall?: Shortfall;
  /** Whether some zone will be added as soon as there is room, or its sled is ready for it. */
  readonly arePending: boolean;
}

const NO_ADDITIONS: Additions = { arePending: false };

/** Adds replicas. `reasonFor` is given each one's place in line. */
export function addReplicas(
  context: ReconcileContext,
  rollout: Rollout,
  { count, isAllOrNone }: Pick<Add, "count" | "isAllOrNone">,
  leaving: ReadonlySet<ZoneEntry>,
  reasonFor: (index: number) => Reason | undefined,
): Additions {
  if (count <= 0) return NO_ADDITIONS;
  const { placer, view } = context;
  const { service, wanted } = rollout;
  const have = service.tally.staying;
  const placed = placer.placeReplicas(
    demandOf(rollout),
    count,
    (zone) => isStaying(zone) && !leaving.has(zone),
  );
  // Room that is not enough for all is of no use to it, and is left to others.
  if (isAllOrNone && placed.shortfall?.isTemporary === false && rollout.nextRevision) {
    placer.release(placed.slots);
    return { shortfall: placed.shortfall, arePending: false };
  }
  const isBlocked = ({ sled }: Slot): boolean => awaitedOn(view, sled, service) !== undefined;
  return startZones(
    context,
    rollout,
    placed,
    ({ emptyDomain }, index) =>
      reasonFor(index) ?? {
        code: "below_replicas",
        have: have + index,
        want: wanted,
        ...(emptyDomain && { empty_domain: emptyDomain }),
      },
    isAllOrNone && (placed.shortfall !== undefined || placed.slots.some(isBlocked)),
  );
}

export function addAt(context: ReconcileContext, rollout: Rollout, { places, absent }: AddAt): Additions {
  const placed = context.placer.placeAt(demandOf(rollout), places, absent);
  const reason: Reason = { code: "one_per", unit: rollout.service.record.rules.per ?? "sled" };
  const additions = startZones(context, rollout, placed, () => reason);
  if (additions.shortfall)
    noteShortfall(context, rollout, places.length + absent.length - placed.slots.length, additions.shortfall);
  return additions;
}

export function demandOf({ service, nextRevision }: Rollout): Demand {
  return { service, revision: nextRevision ?? service.revision };
}

/** A zone that may not start yet keeps its slot for this plan, so that services which go first do not fill it. */
function startZones<S extends Slot>(
  context: ReconcileContext,
  { service, nextRevision }: Rollout,
  { slots, shortfall }: Placed<S>,
  reasonFor: (slot: S, index: number) => Reason,
  startsNone = false,
): Additions {
  const { view, draft, placer, notes } = context;
  // A per-sled zone has no other place, so it yields none while its wait is about to end.
  const mayYield = ({ sled }: Slot): boolean =>
    !service.record.rules.per || !awaitedOn(view, sled, service)?.isStarting;
  // Asked again, since a list may have emptied earlier in this plan.
  if (!nextRevision || awaitedList(context, service, nextRevision)) {
    placer.reserve(slots.filter(mayYield));
    return { arePending: true };
  }
  const waiting: Slot[] = [];
  let dependency: string | undefined;
  for (const [index, slot] of slots.entries()) {
    const awaited = awaitedOn(view, slot.sled, service);
    dependency ??= awaited?.name;
    if (awaited || startsNone) waiting.push(slot);
    else draft.addZone(service, slot, reasonFor(slot, index));
  }
  // Only now, since a service's files may list all of its own zones.
  const added = slots.length - waiting.length;
  if (added > 0) for (const zone of service.zones.slice(-added)) renderFilesOf(context, zone, "all");
  placer.reserve(waiting.filter(mayYield));
  if (dependency) {
    notes.serviceWaits({
      code: "after",
      outlook: "blocked",
      service: service.name,
      dependency,
      cause: "same_sled",
    });
  }
  return { shortfall, arePending: dependency !== undefined || shortfall?.isTemporary === true };
}

export function noteShortfall(
  { view, notes }: ReconcileContext,
  { service }: Rollout,
  count: number,
  shortfall: Shortfall,
): void {
  const { tallies, isTemporary } = shortfall;
  const { inventory, policy } = view.input;
  const silent = tallies.find(({ obstacle }) => obstacle === "silent")?.sled;
  const sighting = silent && sightingOf(inventory, silent, lookup(policy.sleds, silent)?.incarnation ?? 0);
  const mayAnswer =
    sighting && sighting.status === "silent" && view.nowMs - sighting.since_ms < BRIEF_SILENCE_MS;
  const outlook: Outlook = mayAnswer ? "soon" : isTemporary ? "blocked" : "operator";
  notes.serviceWaits({ code: "no_place", outlook, service: service.name, count, tallies });
}
