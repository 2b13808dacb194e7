import { contains } from "../../base/addresses.ts";
import { lookup } from "../../base/records.ts";
import type { MoveCause } from "../../schema/reason.ts";
import { amountOf, shortageOf } from "./amount.ts";
import { hasLabels, type ServiceEntry, type ZoneEntry } from "./entries.ts";
import type { Lists } from "./lists.ts";
import type { View } from "./view.ts";

/** How a zone differs from what is wanted of it. */
export interface Drift {
  /** Why it cannot stay where it is, on any revision. */
  readonly move: MoveCause | undefined;
  /** Why it needs a new process, on any revision: its lists have changed, or its sled's address has. */
  readonly stale: readonly ("files" | "address")[];
  /** What taking on its service's revision would mean. */
  readonly release:
    | "none"
    /** Settings that have no bearing on its health. */
    | "settings"
    /** Another check or template, for the process that it has. */
    | "trial"
    | "restart"
    /** A new zone elsewhere, since its new resources do not fit here. */
    | "more_room"
    /** A new zone, since a zone keeps its pool address, and a member its endpoint. */
    | "new_address";
}

const NOTHING_STALE: Drift["stale"] = [];

/** Undefined for a zone that is as wanted. */
export function driftOf(view: View, lists: Lists, service: ServiceEntry, zone: ZoneEntry): Drift | undefined {
  if (zone.wasSteady && zone.revision === service.revision && !hasStaleLists(lists, zone)) return undefined;
  const move = moveOf(view, service, zone);
  const release = zone.revision === service.revision ? "none" : releaseOf(view, service, zone);
  let stale = NOTHING_STALE;
  if (hasStaleLists(lists, zone)) stale = [...stale, "files"];
  if (isStranded(zone)) stale = [...stale, "address"];
  return move || release !== "none" || stale.length > 0 ? { move, stale, release } : undefined;
}

/** A reader is never restarted onto an empty list, so it keeps the one that it has until there is another. */
function hasStaleLists(lists: Lists, zone: ZoneEntry): boolean {
  const { revision, record } = zone;
  return (
    revision.lists.length > 0 &&
    revision.files.some((file) => !file.reloads && lists.isStale(file, zone)) &&
    lists.emptyListIn(revision, record.service) === undefined
  );
}

/** Whether it listens on an address that its sled no longer has. */
export function isStranded({ revision, record, sled }: ZoneEntry): boolean {
  return revision.spec.pool === undefined && record.address !== sled.record.address;
}

function moveOf(view: View, service: ServiceEntry, zone: ZoneEntry): MoveCause | undefined {
  const { record, sled, revision } = zone;
  const { pool, quorum } = revision.spec;
  const hasLostAddress =
    pool !== undefined && !isInPool(view, zone, pool) && !isInPool(view, zone, service.revision.spec.pool);
  if (hasLostAddress || (quorum && isStranded(zone))) return "address";
  if (sled.record.policy === "draining") return "drain";
  if (!hasLabels(sled.record, service.record.rules.require_labels)) return "labels";
  return record.moving ? "rebalance" : undefined;
}

function releaseOf(view: View, { revision: wanted }: ServiceEntry, zone: ZoneEntry): Drift["release"] {
  const { revision: own, sled } = zone;
  const leavesPool = own.spec.pool !== undefined && !isInPool(view, zone, wanted.spec.pool);
  if (leavesPool || changesEndpoint(zone, wanted.spec)) return "new_address";
  const { restartFields, needsProof } = own.changeTo(wanted);
  if (restartFields.length > 0) return "restart";
  if (shortageOf(amountOf(sled.record.resources), view.usageOf(sled), wanted.needs, own.needs))
    return "more_room";
  return needsProof ? "trial" : "settings";
}

function isInPool(view: View, { record }: ZoneEntry, pool: string | undefined): boolean {
  return pool !== undefined && contains(view.pool(pool), record.address);
}

/** A cluster knows a member by its endpoint, so a new endpoint takes a new member. */
function changesEndpoint(
  { record, revision: { spec: own } }: ZoneEntry,
  wanted: ServiceEntry["revision"]["spec"],
): boolean {
  if (!wanted.quorum) return false;
  const { port } = wanted.quorum;
  const choice = lookup(wanted.ports, port);
  const keepsPort =
    own.quorum?.port === port && (choice === "auto" || Number(choice) === lookup(record.ports, port));
  return !keepsPort || (own.pool === undefined && wanted.pool !== undefined);
}

/** Whether the zone has yet to be given a revision that it must prove itself on. */
export function awaitsRelease({ release }: Drift): boolean {
  return release !== "none" && release !== "settings";
}

/** A zone's data ties it to its sled, unless a quorum will rebuild that data elsewhere. */
export function isPinned({ record }: ZoneEntry, { revision: { spec } }: ServiceEntry): boolean {
  return record.disk_id !== undefined && spec.storage && !spec.quorum;
}
