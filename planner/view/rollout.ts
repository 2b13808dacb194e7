import { awaitsRelease, type Drift, driftOf } from "./drift.ts";
import {
  isCurrent,
  isEdited,
  isProven,
  isStaying,
  type ServiceEntry,
  wasNeverProven,
  type ZoneEntry,
} from "./entries.ts";
import { bestProvenAmong, canReturnTo } from "./last-proven.ts";
import type { Lists } from "./lists.ts";
import type { RevisionEntry } from "./revision-entry.ts";
import { wantedCount } from "./slots.ts";
import type { View } from "./view.ts";
import type { Wiring } from "./wiring.ts";

/** Why no more zones may be given the wanted revision for now. */
export type Blocker =
  | { readonly kind: "stalled" }
  | { readonly kind: "failing" }
  | { readonly kind: "after"; readonly dependency: string }
  | { readonly kind: "empty_list"; readonly dependency: string };

/** Where a service stands, before any strategy has spoken. Unlike the entries in it, it does not follow later edits. */
export interface Rollout {
  readonly service: ServiceEntry;
  /** How many zones it should have. */
  readonly wanted: number;
  /** The zones that are in service and not on their way out. */
  readonly staying: readonly ZoneEntry[];
  /** Those of them that are not as wanted. */
  readonly drifts: ReadonlyMap<ZoneEntry, Drift>;
  /** What its zones have shown of the wanted revision. */
  readonly verdict: "untried" | "proven" | "failing";
  /** Whether any zone is on it. */
  readonly isTried: boolean;
  readonly blocker: Blocker | undefined;
  /** What a new zone runs: while it is blocked, the last proven revision. Undefined while none may start. */
  readonly nextRevision: RevisionEntry | undefined;
  /** The service whose empty list keeps new zones from starting. */
  readonly emptyList: string | undefined;
  /** Whether it has lost a zone, or been asked for more, since the parent. */
  readonly hasNewGap: boolean;
  /** Whether the services that come `after` it may go ahead. */
  readonly isSettled: boolean;
}

export interface Sources {
  readonly view: View;
  readonly lists: Lists;
  readonly wiring: Wiring;
}

/** `dependency` is a service that this one comes `after`, and that has not settled. */
export function assessRollout(
  sources: Sources,
  service: ServiceEntry,
  dependency: string | undefined,
): Rollout {
  const { view, lists } = sources;
  const { record, zones } = service;
  const wanted = wantedCount(view, service);
  const staying = zones.filter(isStaying);
  const drifts = new Map<ZoneEntry, Drift>();
  for (const zone of staying) {
    const drift = driftOf(view, lists, service, zone);
    if (drift) drifts.set(zone, drift);
  }
  const verdict = verdictOn(
    service,
    drifts.size > 0 ? staying.filter((zone) => drifts.get(zone)?.release !== "more_room") : staying,
  );
  const blocker = blockerOf(sources, service, verdict, dependency);

  const next = (blocker && lastProvenRevision(view, service)) ?? service.revision;
  const emptyList = awaitedList(sources, service, next);
  const mayStart = (record.started || !dependency) && !emptyList;
  const isUp =
    staying.every((zone) => isProven(zone) || zone.stage.kind === "silent") &&
    (wanted === 0 || service.tally.proven > 0);
  // Whatever follows a per-sled service waits for it on each sled, so a silent sled holds up only itself.
  const isAwaited = ({ sled }: ZoneEntry): boolean => !record.rules.per || sled.contact === "answering";
  const hasOldZones =
    [...drifts].some(([zone, drift]) => awaitsRelease(drift) && isAwaited(zone)) ||
    service.tally.stopping > 0;
  const hasNewGap =
    wanted > (service.before?.rules.replicas ?? wanted) ||
    zones.some((zone) => !isStaying(zone) && isEdited(zone));
  // This plan will fill that gap. A lasting lack of room holds nobody up.
  const isGrowing = hasNewGap && staying.length < wanted;
  const isSettled = isUp && !isGrowing && !hasOldZones && !record.rejected && !dependency;
  return {
    service,
    wanted,
    staying,
    drifts,
    verdict,
    isTried: staying.some((zone) => isCurrent(zone, service)),
    blocker,
    nextRevision: mayStart ? next : undefined,
    emptyList,
    hasNewGap,
    isSettled,
  };
}

/** A zone that has no room for its new resources has yet to try them, and is not among `staying`. */
function verdictOn(service: ServiceEntry, staying: readonly ZoneEntry[]): Rollout["verdict"] {
  if (service.record.failing || staying.some((zone) => countsAgainst(zone, service))) return "failing";
  return staying.some((zone) => isProven(zone) && isCurrent(zone, service)) ? "proven" : "untried";
}

/** Whether a zone shows its service's revision to be bad. One that was proven on it may only be in a blip. */
export function countsAgainst(zone: ZoneEntry, service: ServiceEntry): boolean {
  const { stage } = zone;
  if (stage.kind !== "failing" && stage.kind !== "starting") return false;
  return (stage.hasCrashed || (stage.kind === "failing" && !stage.wasProven)) && isCurrent(zone, service);
}

function blockerOf(
  sources: Sources,
  service: ServiceEntry,
  verdict: Rollout["verdict"],
  dependency: string | undefined,
): Blocker | undefined {
  if (service.record.stalled) return { kind: "stalled" };
  if (dependency) return { kind: "after", dependency };
  const listed = awaitedList(sources, service, service.revision);
  if (listed) return { kind: "empty_list", dependency: listed };
  return verdict === "failing" ? { kind: "failing" } : undefined;
}

/** The service whose empty list keeps a revision from starting. Of two that wait for each other, one must go first. */
export function awaitedList(
  { lists, wiring }: Sources,
  service: ServiceEntry,
  revision: RevisionEntry,
): string | undefined {
  const goesFirst = (listed: string): boolean =>
    wiring.waitForEachOther(service.name, listed) && service.tally.proven === 0;
  return lists.emptyListIn(revision, service.name, goesFirst);
}

/** A rollout that began before fallbacks were always recorded has only its zones to go by. */
function lastProvenRevision(view: View, service: ServiceEntry): RevisionEntry | undefined {
  const { record, zones, revision } = service;
  const last = record.fallback
    ? view.catalog.revision(record.fallback)
    : bestProvenAmong(zones.some((zone) => isProven(zone) && isCurrent(zone, service)) ? [] : zones);
  return last && !last.provesSameAs(revision) && canReturnTo(view, last, revision) ? last : undefined;
}

/** Whether losing a zone costs nothing that the wanted revision has not shown it can give back. */
export function isExpendable(zone: ZoneEntry, { service, verdict, blocker }: Rollout): boolean {
  return wasNeverProven(zone) || isCurrent(zone, service) || (verdict === "proven" && !blocker);
}
