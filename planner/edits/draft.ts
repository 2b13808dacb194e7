import type { Service, Sled, Zone } from "../../schema/blueprint.ts";
import type { Reason } from "../../schema/reason.ts";
import type { Slot } from "../placement/slot.ts";
import {
  isEdited,
  isInService,
  type ServiceEntry,
  type SledEntry,
  type ZoneEntry,
  type ZoneGroup,
} from "../view/entries.ts";
import { UNSTARTED } from "../view/evidence.ts";
import { type LazySled, LazyZone } from "../view/lazy-entries.ts";
import type { View } from "../view/view.ts";
import { expungedRecord } from "./expunged-record.ts";
import { produce } from "./produce.ts";

/** Changes an immer draft. It should read from the view, as reading through a draft costs fifty times as much. */
export type Recipe<T> = (record: T) => void;

/**
 * The one way to change anything. Records are never edited in place: each edit puts a new one in the view,
 * and whatever is not edited is shared with the parent. Nothing on a foreign sled is edited, since what it
 * really runs is not known.
 */
export class Draft {
  constructor(private readonly view: View) {}

  editSled(sled: SledEntry, recipe: Recipe<Sled>): void {
    if (sled.contact !== "foreign") writable(sled).record = produce(sled.record, recipe);
  }

  editService(service: ServiceEntry, recipe: Recipe<Service>): void {
    this.setService(service, produce(service.record, recipe));
  }

  setService(service: ServiceEntry, record: Service): void {
    writable(service).record = record;
    writable(service).revision = this.view.catalog.revision(record.revision);
  }

  addZone(
    service: ServiceEntry,
    { id, sled, revision, address, ports, disk_id }: Slot,
    reason: Reason,
  ): ZoneEntry {
    const record: Zone = {
      id,
      service: service.name,
      incarnation: service.record.incarnation,
      revision: revision.digest,
      disposition: "in_service",
      address,
      ports,
      placed_in: this.view.parent.generation + 1,
      started_at: sled.nextGeneration,
      reason,
    };
    if (disk_id) record.disk_id = disk_id;
    const zone = new LazyZone(sled as LazySled, sled.zones.length, record, revision, UNSTARTED);
    (sled.zones as ZoneEntry[]).push(zone);
    (service.zones as ZoneEntry[]).push(zone);
    noteEdit(sled, service);
    return zone;
  }

  editZone(zone: ZoneEntry, reason: Reason, recipe: Recipe<Zone>): void {
    const record = produce(zone.record, (draft) => {
      recipe(draft);
      draft.reason = reason;
    });
    this.#setZone(zone, record);
  }

  /** For small edits, whose reason must not hide why a zone is new, restarted or leaving. */
  touchZone(zone: ZoneEntry, reason: Reason, recipe: Recipe<Zone>): void {
    this.editZone(zone, isEdited(zone) || zone.record.leaving ? zone.record.reason : reason, recipe);
  }

  /** Takes back all that this plan has done to a zone. */
  restoreZone(zone: ZoneEntry): void {
    if (zone.before) this.#setZone(zone, zone.before);
  }

  expunge(zone: ZoneEntry, reason: Reason): void {
    if (!isInService(zone) || zone.sled.contact === "foreign") return;
    this.#setZone(zone, expungedRecord(zone.record, zone.sled.nextGeneration, reason));
    (this.view.expunged as ZoneEntry[]).push(zone);
  }

  prune(zones: ReadonlySet<ZoneEntry>): void {
    for (const zone of zones) {
      (zone.sled.zones as ZoneEntry[]).splice(zone.sled.zones.indexOf(zone), 1);
      noteEdit(zone.sled, undefined);
    }
    writable(this.view).expunged = this.view.expunged.filter((zone) => !zones.has(zone));
  }

  #setZone(zone: ZoneEntry, record: Zone): void {
    if (zone.sled.contact === "foreign") return;
    writable(zone).record = record;
    this.view.assess(zone as LazyZone);
    noteEdit(zone.sled, this.view.groupOf(record));
  }
}

function noteEdit(sled: SledEntry, group: ZoneGroup | undefined): void {
  writable(sled).hasEditedZones = true;
  if (group) writable(group).editCount++;
}

function writable<T>(entry: T): { -readonly [K in keyof T]: T[K] } {
  return entry;
}
