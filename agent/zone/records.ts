import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { CLEAN_RECORD } from "../../schema/rules/track-record.ts";
import { Id } from "../../schema/scalars.ts";
import { namesIn, parseOrNothing } from "../lenient-reads.ts";
import type { Survivor } from "../processes/survivors.ts";
import { History } from "./history.ts";

/** What it takes to adopt a zone, or to stop it and clean up, with no config at hand. */
const ZoneRecord = z.object({
  format: z.literal(1),
  id: Id,
  service: z.string(),
  revision: z.string(),
  configured_ms: z.number(),
  stop: z.object({ signal: z.string(), grace_ms: z.number() }),
  /** The digest of what its process is, or is about to be, started with. */
  launch: z.string(),
  /** The digest of the files that its process has been told of. */
  files: z.string().optional(),
  disk_id: Id.optional(),
  network: z.object({ interface: z.string(), address: z.string() }).optional(),
  process: z.object({ pid: z.int().min(2), birth: z.string().optional(), started_ms: z.number() }).optional(),
  /** Set when the ledger was lost. A config that then omits the zone may not know of it, so its data stays. */
  keep_data: z.boolean().optional(),
  /** Absent from a record of release 0.1. If it cannot be read, the rest is still good. */
  history: History.optional().catch(undefined),
});
export type ZoneRecord = z.infer<typeof ZoneRecord>;

export function survivorIn(record: ZoneRecord | undefined): Survivor | undefined {
  return record?.process && { pid: record.process.pid, birth: record.process.birth, launch: record.launch };
}

export function historyIn(record: ZoneRecord | undefined): History {
  return record?.history ?? { track_record: CLEAN_RECORD, running_ms: record?.process?.started_ms };
}

/** A zone whose record is lost is stopped in the default way. */
export function stopIn(record: ZoneRecord | undefined): ZoneRecord["stop"] {
  return record?.stop ?? { signal: "SIGTERM", grace_ms: 10_000 };
}

/**
 * One small file for each zone. They are replaced whole but not synced: no process outlives a power cut,
 * and losing a record to one only leaves the zone's data where it is, and makes it prove itself again.
 */
export class ZoneRecords {
  constructor(private readonly folder: string) {}

  /** Every zone that has a file. A damaged file gives the id alone. */
  async all(): Promise<Map<string, ZoneRecord | undefined>> {
    const records = new Map<string, ZoneRecord | undefined>();
    for (const name of await namesIn(this.folder)) {
      const id = Id.safeParse(name.replace(/\.json$/, "")).data;
      if (id)
        records.set(id, ZoneRecord.safeParse(parseOrNothing(readFileSync(this.#pathOf(id), "utf8"))).data);
    }
    return records;
  }

  write(record: ZoneRecord): void {
    const path = this.#pathOf(record.id);
    writeFileSync(`${path}.new`, JSON.stringify(record), { mode: 0o600 });
    renameSync(`${path}.new`, path);
  }

  remove(id: string): void {
    rmSync(this.#pathOf(id), { force: true });
  }

  #pathOf(id: string): string {
    return join(this.folder, `${id}.json`);
  }
}
