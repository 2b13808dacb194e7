import { digestOfText } from "../base/digest.ts";
import { must } from "../base/errors.ts";
import { lookup, mapValues } from "../base/records.ts";
import type { Disk, Sled, Zone } from "../schema/blueprint.ts";
import { type SledConfig, stampOf, type ZoneConfig } from "../schema/sled-config.ts";
import type { SledEntry, SledFacts } from "./entries.ts";
import type { Workspace } from "./workspace.ts";

/** Makes an agent's config the starting point for its sled: its id, its generation and its zones. */
export function adoptConfig(
  workspace: Workspace,
  facts: SledFacts,
  known: Sled,
  config: SledConfig,
): SledEntry {
  const generation = Math.max(known.generation, config.generation);
  const running = new Set(config.zones.map(({ id }) => id));
  // An order to expunge stands, even though this agent never heard it.
  const expunged = known.zones.filter((zone) => zone.disposition === "expunged" && running.has(zone.id));
  const adopted = config.zones
    .filter(({ id }) => !expunged.some((zone) => zone.id === id))
    .map((zone) => adoptZone(workspace, zone, config, known));
  const reopened = expunged.map(({ ready_for_cleanup, ...zone }) => ({
    ...zone,
    expunged_at: generation + 1,
  }));
  const vanished = known.zones.filter(({ id }) => !running.has(id));
  const zones = [...adopted, ...reopened, ...vanished];

  const disks = (config.disks ?? []).map(
    (disk): Disk => known.disks.find(({ id }) => id === disk.id) ?? { ...disk, state: "active" },
  );
  const lost = known.disks.filter(({ id }) => !disks.some((disk) => disk.id === id));
  disks.push(
    ...lost.map(
      (disk): Disk => (config.disks && disk.state === "active" ? { ...disk, state: "expunged" } : disk),
    ),
  );

  const sled = { ...known, id: config.sled_id, generation, disks, zones };
  const home = workspace.addSled(facts, sled, "answering");
  workspace.adopted.push(stampOf(config));
  for (const entry of home.zones) {
    entry.edited = true;
    if (running.has(entry.zone.id) || entry.zone.ready_for_cleanup) continue;
    workspace.expunge(entry, { code: "not_adopted" });
    // Its address may since have gone to a zone that is adopted here, so it cannot wait for a push.
    if (!entry.report) workspace.editZone(entry, { ready_for_cleanup: true });
  }
  return home;
}

function adoptZone(workspace: Workspace, zone: ZoneConfig, config: SledConfig, known: Sled): Zone {
  const remember = (text: string): string => {
    workspace.files.set(digestOfText(text), text);
    return digestOfText(text);
  };
  return {
    id: zone.id,
    service: zone.service,
    incarnation: lookup(workspace.input.policy.services, zone.service)?.incarnation ?? 0,
    revision: workspace.addRevision(must(config.revisions[zone.revision], "revision")),
    disposition: "in_service",
    address: zone.address,
    ports: zone.ports,
    ...(zone.disk_id && { disk_id: zone.disk_id }),
    ...(zone.files && { files: mapValues(zone.files, remember) }),
    // Whether other zones' files list it is not on record. Dropping it from them would do more harm.
    published: true,
    placed_in: known.zones.find(({ id }) => id === zone.id)?.placed_in ?? workspace.generation,
    started_at: config.generation,
    reason: { code: "adopted" },
  };
}
