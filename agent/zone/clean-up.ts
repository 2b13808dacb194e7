import { rm } from "node:fs/promises";
import type { Host } from "../host.ts";
import { zoneFolder } from "./environment.ts";
import type { ZoneRecord } from "./records.ts";
import { removeAddress } from "./system-tools.ts";

/** Removes what a stopped zone has on the sled, except its record and its output. It is safe to repeat. */
export async function cleanUp(host: Host, zoneId: string, record: ZoneRecord | undefined): Promise<void> {
  if (record?.network) await removeAddress(record.network.interface, record.network.address);
  await trashData(host, record);
  await rm(zoneFolder(host, zoneId), { recursive: true, force: true });
  await host.logs.markRemoved(zoneId);
}

export async function trashData(host: Host, record: ZoneRecord | undefined): Promise<void> {
  if (!record?.disk_id || record.keep_data) return;
  const place = await host.disks.trash(record.disk_id, record.id, record.service);
  if (place) host.log.info({ zone: record.id, place }, "data moved to the trash");
}
