import { existsSync } from "node:fs";
import { join } from "node:path";
import { isLeft, right } from "fp-ts/lib/Either.js";
import { fail, type Result } from "../schema/failure.ts";
import { claimFolder } from "./folder.ts";
import { ProcessGroup } from "./processes/process-group.ts";
import { systemProcessTable } from "./processes/process-table.ts";
import { Survivors } from "./processes/survivors.ts";
import { withStop } from "./zone/history.ts";
import { ZoneLogs } from "./zone/logs.ts";
import { historyIn, stopIn, survivorIn, type ZoneRecord, ZoneRecords } from "./zone/records.ts";
import { removeAddress } from "./zone/system-tools.ts";

/** Stops every zone of an agent that is not running, and gives their ids. The ledger and all data stay. */
export async function stopZones(folder: string): Promise<Result<string[]>> {
  if (!existsSync(join(folder, "records"))) return fail("not_found", `${folder} is not an agent's folder.`);
  const claimed = await claimFolder(folder, "Stop it first, or it would start the zones again.");
  if (isLeft(claimed)) return claimed;
  const { dir, unlock } = claimed.right;
  const table = systemProcessTable();
  const survivors = new Survivors(table);
  const logs = new ZoneLogs(join(dir, "logs"), 0);
  const records = new ZoneRecords(join(dir, "records"));
  const stopped = [...(await records.all())].map(async ([id, record]) => {
    const found = survivors.find(id, survivorIn(record), logs.pathOf(id));
    const { signal, grace_ms } = stopIn(record);
    if (found) await new ProcessGroup(table, found.pid, found.birth, () => {}).stop(signal, grace_ms);
    if (record && found?.birth !== undefined) noteStop(records, record);
    if (record?.network) await removeAddress(record.network.interface, record.network.address);
    return found ? [id] : [];
  });
  return right((await Promise.all(stopped).finally(unlock)).flat());
}

/** Keeps the next agent from taking the stop for a crash. */
function noteStop(records: ZoneRecords, record: ZoneRecord): void {
  try {
    records.write({ ...record, history: withStop(historyIn(record)) });
  } catch {
    // A full disk is no reason to leave the zone's address in place.
  }
}
