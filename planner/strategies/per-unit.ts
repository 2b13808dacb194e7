import { groupBy } from "../../base/records.ts";
import type { MoveCause } from "../../schema/reason.ts";
import type { Place } from "../placement/placer.ts";
import { isPinned } from "../view/drift.ts";
import { isStaying, type SledEntry, type ZoneEntry } from "../view/entries.ts";
import type { Rollout, Sources } from "../view/rollout.ts";
import { absentSlots, isWantedOn, slotsOn } from "../view/slots.ts";
import type { View } from "../view/view.ts";
import type { Intent } from "./intent.ts";
import { pinnedBy } from "./moves.ts";

/** Keeps one zone on every sled, or on every disk, that has the labels. */
export function perUnit(rollout: Rollout, { view }: Sources): Intent[] {
  const { service } = rollout;
  const bySled = groupBy(service.zones, ({ sled }) => sled);
  const intents: Intent[] = [];
  const places: Place[] = [];
  for (const sled of view.sleds) {
    const here = bySled.get(sled) ?? [];
    const surplus = new Set(here.filter(isStaying));
    for (const disk of slotsOn(sled, service)) {
      const inSlot = here.filter(
        (zone) => zone.stage.kind !== "gone" && (!disk || zone.record.disk_id === disk.id),
      );
      const occupant = inSlot.find(isStaying);
      if (occupant && surplus.delete(occupant)) intents.push(...intentsFor(view, rollout, occupant));
      // The slot's last zone must be gone first, or the sled would run two.
      if (inSlot.length === 0 && isWantedOn(sled, service)) places.push({ sled, disk });
    }
    for (const zone of surplus) intents.push(...stopFirst(rollout, zone, "crowded", false));
  }
  const absent = absentSlots(view, service);
  return places.length + absent.length > 0 ? [...intents, { kind: "add_at", places, absent }] : intents;
}

function intentsFor(view: View, rollout: Rollout, zone: ZoneEntry): Intent[] {
  const drift = rollout.drifts.get(zone);
  if (!drift) return [];
  const update: Intent[] =
    drift.release !== "none" || drift.stale.length > 0 ? [{ kind: "update", zone }] : [];
  const isDrained = zone.sled.record.policy === "draining";
  const cause = isDrained
    ? "drain"
    : (drift.move ?? (drift.release === "new_address" ? "address" : undefined));
  if (!cause) return update;
  if (isPinned(zone, rollout.service)) return [pinnedBy({ zone, cause }), ...update];
  if (!isDrained) return stopFirst(rollout, zone, cause, !drift.move);
  // On a draining sled it goes last, since replicas may depend on it.
  if (hasReplicas(view, zone.sled))
    return [{ kind: "wait", zone, wait: { code: "drains_last", outlook: "blocked" } }, ...update];
  return [{ kind: "retire", zone, reason: { code: "not_wanted_here", cause: "drain" } }];
}

/** Until its turn comes, it is still given new lists: other services may be waiting for that. */
function stopFirst({ drifts }: Rollout, zone: ZoneEntry, cause: MoveCause, isRelease: boolean): Intent[] {
  const move: Intent = { kind: "move", zone, cause, isRelease, stopsFirst: true };
  return drifts.get(zone)?.stale.length ? [move, { kind: "update", zone, keepsRevision: true }] : [move];
}

function hasReplicas({ services }: View, { zones }: SledEntry): boolean {
  return zones.some(
    ({ record, stage }) => stage.kind !== "gone" && !services.get(record.service)?.record.rules.per,
  );
}
