import { must } from "../../base/errors.ts";
import { cached, same } from "../../base/records.ts";
import type { ReconcileContext } from "../context.ts";
import { forgetOldProcess, restart, retune } from "../edits/in-place.ts";
import type { ZoneWait } from "../notes.ts";
import { inRemovalOrder } from "../placement/removal-order.ts";
import type { Slot } from "../placement/slot.ts";
import type { Update } from "../strategies/intent.ts";
import { awaitsRelease, type Drift } from "../view/drift.ts";
import { freshReport, isStaying, type ZoneEntry } from "../view/entries.ts";
import type { RevisionEntry } from "../view/revision-entry.ts";
import { awaitedList, type Rollout } from "../view/rollout.ts";
import type { Budget } from "./budget.ts";
import { noteHeldBack } from "./held-back.ts";
import { mustAwaitTurnOnCycle, readersAreUpToDate, type Scope } from "./readers.ts";
import { mayBeListed } from "./stop.ts";

/** Settings with no bearing on health cost nothing, so every zone takes them at once. */
export function applySettings(
  context: ReconcileContext,
  { service, drifts }: Rollout,
  updates: readonly Update[],
): void {
  const { revision } = service;
  for (const { zone } of updates) {
    if (drifts.get(zone)?.release !== "settings" || !isEditable(zone)) continue;
    // Another zone may just have taken the room. If so, the next plan sees that this one needs more.
    if (typeof context.placer.refit(zone, { service, revision }) !== "string")
      retune(context, zone, { ...presentSlot(zone), revision });
  }
}

/** Gives zones a new check or template, or a new process, where they are and within the budget. */
export function updateInPlace(
  context: ReconcileContext,
  rollout: Rollout,
  budget: Budget,
  updates: readonly Update[],
): void {
  const asked = new Map(updates.map((update) => [update.zone, update]));
  const withdrawn = new Map<ZoneEntry, RevisionEntry>();
  for (const zone of inRemovalOrder(rollout.service, [...asked.keys()].filter(isEditable))) {
    const revision = admit(context, rollout, budget, must(asked.get(zone), "update"));
    const slot = revision && slotFor(context, rollout, zone, revision);
    if (!slot) continue;
    budget.spend(zone, slot.revision === zone.revision ? "restarts" : "takes_revision");
    const fields = restartFieldsOf(rollout, zone, slot);
    if (fields.length === 0) retune(context, zone, slot);
    else if (!mayBeListed(context, zone)) restart(context, zone, slot, fields);
    else withdrawn.set(withdraw(context, zone, scopeOf(zone, slot)), slot.revision);
  }

  restartDropped(context, rollout, withdrawn);
  holdPortsOfWithdrawn(context, rollout);
  for (const zone of rollout.staying) {
    if (zone.stage.kind === "withdrawn" && !withdrawn.has(zone)) reinstate(context, zone);
    if (!zone.wasSteady && isStaying(zone) && freshReport(zone)) forgetOldProcess(context, zone);
  }
}

/** Keeps the ports that a service's withdrawn zones are to restart on. */
export function holdPortsOfWithdrawn(
  { placer }: ReconcileContext,
  { service, drifts, blocker }: Rollout,
): void {
  for (const zone of blocker ? [] : drifts.keys())
    if (zone.stage.kind === "withdrawn") placer.holdFixedPorts(zone, { service, revision: service.revision });
}

function isEditable(zone: ZoneEntry): boolean {
  return isStaying(zone) && zone.sled.contact !== "foreign";
}

/** The revision that a zone may go down for now: the wanted one, or its own with new lists or a new address. */
function admit(
  context: ReconcileContext,
  rollout: Rollout,
  budget: Budget,
  { zone, keepsRevision }: Update,
): RevisionEntry | undefined {
  const { service, drifts, blocker } = rollout;
  const drift: Drift = must(drifts.get(zone), "drift");
  const needsNewZone = drift.release === "new_address" || drift.move === "address";
  const wantsRelease = awaitsRelease(drift) && !needsNewZone && !keepsRevision;
  const isStale = drift.move === "address" ? drift.stale.includes("files") : drift.stale.length > 0;
  if (!wantsRelease && !isStale) return undefined;
  const isRelease = wantsRelease && !blocker && budget.mayTrade(zone);
  // New lists do not wait for a release that is blocked, but nor is a zone restarted twice where once will do.
  const isDue = isRelease || (isStale && (!wantsRelease || blocker !== undefined));
  if (isDue && budget.mayTakeDown(zone)) return isRelease ? service.revision : zone.revision;
  noteHeldBack(context, rollout, zone, "outdated", wantsRelease && !isRelease);
  return undefined;
}

/** Where the zone would be on that revision. If it cannot go there now it still gets new lists, which others may be waiting for. */
function slotFor(
  context: ReconcileContext,
  rollout: Rollout,
  zone: ZoneEntry,
  revision: RevisionEntry,
): Slot | undefined {
  const { service, drifts } = rollout;
  // Asked again, since a list may have emptied earlier in this plan. The service's own wait says so.
  if (awaitedList(context, service, revision)) return undefined;
  if (drifts.get(zone)?.move === "address") return presentSlot(zone);
  const slot = context.placer.refit(zone, { service, revision });
  let wait: ZoneWait;
  if (typeof slot === "string") wait = { code: "cannot_restart", outlook: "operator", obstacle: slot };
  else if (leavesAllLists(context, zone, slot) && mustAwaitTurnOnCycle(context, service.name))
    wait = { code: "leaving_files", outlook: "blocked" };
  else return slot;

  if (drifts.get(zone)?.stale.includes("files") && !awaitedList(context, service, zone.revision))
    return revision === zone.revision ? presentSlot(zone) : slotFor(context, rollout, zone, zone.revision);
  context.notes.zoneWaits(zone, wait);
  return undefined;
}

function leavesAllLists(context: ReconcileContext, zone: ZoneEntry, slot: Slot): boolean {
  return mayBeListed(context, zone) && scopeOf(zone, slot) === "all_files";
}

function presentSlot({ record: { id, address, ports, disk_id }, sled, revision }: ZoneEntry): Slot {
  return { id, sled, revision, address, ports, disk_id };
}

function restartFieldsOf({ drifts }: Rollout, zone: ZoneEntry, slot: Slot): string[] {
  const stale = (drifts.get(zone)?.stale ?? []).filter(
    (field) => field !== "address" || slot.address !== zone.record.address,
  );
  return [...new Set([...zone.revision.changeTo(slot.revision).restartFields, ...stale])];
}

/** A new port is no reason to be dropped: no list can have had it. */
function scopeOf({ record }: ZoneEntry, { address, ports }: Slot): Scope {
  const keepsEndpoints = address === record.address && same({ ...ports, ...record.ports }, ports);
  return keepsEndpoints && record.published ? "reloading_files" : "all_files";
}

function withdraw({ draft }: ReconcileContext, zone: ZoneEntry, scope: Scope): ZoneEntry {
  const isDone = zone.record.leaving && (scope === "reloading_files" || !zone.record.published);
  if (isDone) return zone;
  draft.editZone(zone, { code: "withdrawn_to_restart" }, (record) => {
    record.leaving = "to_restart";
    if (scope === "reloading_files") record.suspended = true;
    else delete record.published;
  });
  return zone;
}

/** Restarts the withdrawn zones whose readers have dropped them. */
function restartDropped(
  context: ReconcileContext,
  rollout: Rollout,
  withdrawn: ReadonlyMap<ZoneEntry, RevisionEntry>,
): void {
  const verdicts = new Map<Scope, boolean>();
  const isDropped = (scope: Scope): boolean =>
    cached(verdicts, scope, () => readersAreUpToDate(context, rollout.service.name, scope));
  for (const [zone, revision] of withdrawn) {
    // Asked again, since another zone may have restarted into the same room.
    const slot = slotFor(context, rollout, zone, revision);
    if (!slot) continue;
    const scope = scopeOf(zone, slot);
    const isWithdrawn = scope === "reloading_files" || !zone.record.published;
    if (isWithdrawn && isDropped(scope)) restart(context, zone, slot, restartFieldsOf(rollout, zone, slot));
    else context.notes.zoneWaits(zone, { code: "leaving_files", outlook: "blocked" });
  }
}

/** For a zone that was withdrawn for a restart which is no longer wanted, or no longer allowed. */
function reinstate({ draft }: ReconcileContext, zone: ZoneEntry): void {
  const isWell = zone.evidence.kind === "proven";
  draft.editZone(zone, { code: "move_cancelled" }, (record) => {
    delete record.leaving;
    record.published = true;
    if (isWell) delete record.suspended;
    else record.suspended = true;
  });
}
