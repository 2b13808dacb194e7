import { endpointOf } from "../../base/text.ts";
import type { Zone } from "../../schema/blueprint.ts";
import type { ReconcileContext } from "../context.ts";
import type { Slot } from "../placement/slot.ts";
import type { ZoneEntry } from "../view/entries.ts";
import type { RevisionEntry } from "../view/revision-entry.ts";
import { renderFilesOf } from "./files.ts";

// What a change in place does to a zone's record. The gate decides when.

/** Gives a running process a revision that needs no restart. */
export function retune({ draft, placer }: ReconcileContext, zone: ZoneEntry, slot: Slot): void {
  const { needsProof } = zone.revision.changeTo(slot.revision);
  placer.takeInPlace(zone, slot);
  draft.editZone(zone, { code: "retuned" }, (record) => {
    setRevision(record, zone, slot.revision);
    if (needsProof) record.tuned_at = zone.sled.nextGeneration;
  });
}

export function restart(context: ReconcileContext, zone: ZoneEntry, slot: Slot, fields: string[]): void {
  const vacating = vacatedBy(zone, slot);
  const staysListed = zone.record.published && zone.record.leaving;
  context.placer.takeInPlace(zone, slot);
  context.draft.editZone(zone, { code: "restarted", fields }, (record) => {
    setRevision(record, zone, slot.revision);
    record.address = slot.address;
    record.ports = slot.ports;
    record.started_at = zone.sled.nextGeneration;
    delete record.tuned_at;
    delete record.leaving;
    if (!staysListed) {
      delete record.published;
      delete record.suspended;
    }
    if (slot.disk_id) record.disk_id = slot.disk_id;
    else delete record.disk_id;
    if (vacating.length > 0) record.vacating = vacating;
    else delete record.vacating;
  });
  renderFilesOf(context, zone, "all");
}

/** For a zone that has applied its revision, and so has let go of the ports and lists that it had before. */
export function forgetOldProcess({ draft }: ReconcileContext, zone: ZoneEntry): void {
  const { vacating, unlisting } = zone.record;
  if (!vacating && !unlisting) return;
  draft.touchZone(
    zone,
    vacating ? { code: "ports_vacated" } : { code: "files_changed", files: [] },
    (record) => {
      delete record.vacating;
      delete record.unlisting;
    },
  );
}

function setRevision(record: Zone, zone: ZoneEntry, { digest, lists }: RevisionEntry): void {
  const dropped = zone.revision.lists.filter(
    (old) => !lists.some(({ loop, reloads }) => loop.service === old.loop.service && reloads === old.reloads),
  );
  const unlisting = new Set([...(zone.record.unlisting ?? []), ...dropped.map(({ loop }) => loop.service)]);
  record.revision = digest;
  if (unlisting.size > 0) record.unlisting = [...unlisting].sort();
}

/** The endpoints that its old process may hold for a while yet. No other zone can want one on a pool address. */
function vacatedBy({ record, revision }: ZoneEntry, slot: Slot): string[] {
  if (revision.spec.pool !== undefined) return [];
  const endpointsOf = ({ address, ports }: Pick<Slot, "address" | "ports">): string[] =>
    Object.values(ports).map((port) => endpointOf(address, port));
  const kept = endpointsOf(slot);
  return [...new Set([...(record.vacating ?? []), ...endpointsOf(record)])]
    .filter((held) => !kept.includes(held))
    .sort();
}
