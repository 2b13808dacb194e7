import { must } from "../../base/errors.ts";
import { lookup, mapValues } from "../../base/records.ts";
import type { Blueprint, Disk, Sled, Zone } from "../../schema/blueprint.ts";
import type { SledReport } from "../../schema/inventory.ts";
import type { PlanInput } from "../../schema/plan-input.ts";
import type { SledConfig, ZoneConfig } from "../../schema/sled-config.ts";
import { expungedRecord } from "../edits/expunged-record.ts";
import type { Catalog } from "./catalog.ts";

interface Sources {
  readonly parent: Blueprint;
  readonly input: PlanInput;
  readonly catalog: Catalog;
}

/** The record that a sled starts from when its agent's config is adopted: that id, generation and zones. */
export function adoptedRecord(
  known: Sled,
  config: SledConfig,
  report: SledReport | undefined,
  sources: Sources,
): Sled {
  const generation = Math.max(known.generation, config.generation);
  const running = new Set(config.zones.map(({ id }) => id));
  // An order to expunge stands, even though this agent never heard it.
  const expunged = known.zones.filter((zone) => zone.disposition === "expunged" && running.has(zone.id));
  const adopted = config.zones
    .filter(({ id }) => !expunged.some((zone) => zone.id === id))
    .map((zone) => adoptedZone(zone, config, known, sources));
  const reopened = expunged.map(({ ready_for_cleanup, ...zone }) => ({
    ...zone,
    expunged_at: generation + 1,
  }));
  const vanished = known.zones
    .filter(({ id }) => !running.has(id))
    .map((zone): Zone => {
      const record =
        zone.disposition === "expunged"
          ? zone
          : expungedRecord(zone, generation + 1, { code: "not_adopted" });
      // Its address may since have gone to a zone that is adopted here, so it cannot wait for a push.
      return report?.zones.some(({ id }) => id === zone.id) ? record : { ...record, ready_for_cleanup: true };
    });
  const zones = [...adopted, ...reopened, ...vanished];
  return { ...known, id: config.sled_id, generation, disks: adoptedDisks(known, config), zones };
}

function adoptedDisks(known: Sled, { disks }: SledConfig): Disk[] {
  if (!disks) return known.disks;
  const kept = disks.map(
    (disk): Disk => known.disks.find(({ id }) => id === disk.id) ?? { ...disk, state: "active" },
  );
  const lost = known.disks.filter(({ id }) => !disks.some((disk) => disk.id === id));
  return [
    ...kept,
    ...lost.map((disk): Disk => (disk.state === "active" ? { ...disk, state: "expunged" } : disk)),
  ];
}

function adoptedZone(
  zone: ZoneConfig,
  config: SledConfig,
  known: Sled,
  { parent, input, catalog }: Sources,
): Zone {
  return {
    id: zone.id,
    service: zone.service,
    incarnation: lookup(input.policy.services, zone.service)?.incarnation ?? 0,
    revision: catalog.addRevision(must(config.revisions[zone.revision], "revision")).digest,
    disposition: "in_service",
    address: zone.address,
    ports: zone.ports,
    ...(zone.disk_id && { disk_id: zone.disk_id }),
    ...(zone.files && { files: mapValues(zone.files, (text) => catalog.addFile(text)) }),
    // Whether other zones' files list it is not on record. Dropping it from them would do more harm.
    published: true,
    placed_in: known.zones.find(({ id }) => id === zone.id)?.placed_in ?? parent.generation + 1,
    started_at: config.generation,
    reason: { code: "adopted" },
  };
}
