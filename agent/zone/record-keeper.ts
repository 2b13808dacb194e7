import { messageOf } from "../../base/errors.ts";
import { same } from "../../base/records.ts";
import { millisecondsOf } from "../../base/units.ts";
import type { Host } from "../host.ts";
import type { Assignment } from "./assignment.ts";
import type { History } from "./history.ts";
import { historyIn, type ZoneRecord } from "./records.ts";

/** Keeps one zone's record up to date, so that the next run of the agent can carry on from it. */
export class RecordKeeper {
  /** When the zone was given the revision that it is assigned now. */
  configuredMs: number;
  /** Changes reach the disk with the next `save` or `saveHistory`. */
  history: History;
  #revision: string | undefined;

  constructor(
    private readonly host: Host,
    private readonly id: string,
    public record: ZoneRecord | undefined,
  ) {
    this.configuredMs = record?.configured_ms ?? Date.now();
    this.history = historyIn(record);
    this.#revision = record?.revision;
  }

  noteRevision(revision: string): void {
    if (revision !== this.#revision) this.configuredMs = Date.now();
    this.#revision = revision;
  }

  /** Release 0.1 recorded no terms, but the same revision has the same ones. */
  hasTermsOf({ terms, config }: Assignment): boolean {
    const known = this.history.terms;
    return known === undefined ? this.record?.revision === config.revision : known === terms;
  }

  /** Records that the zone has, or is about to have, all that the assignment gives it. */
  save(assignment: Assignment, process: ZoneRecord["process"]): ZoneRecord {
    const { config, revision, files } = assignment;
    const device = revision.pool === undefined ? undefined : this.host.networkInterface;
    return this.#write({
      ...this.#bareRecord(assignment),
      files,
      disk_id: config.disk_id,
      network: device ? { interface: device, address: config.address } : this.record?.network,
      process,
    });
  }

  /**
   * Writes only if the history has changed, and never throws: a full disk must not keep a zone from
   * being stopped or restarted. `assignment` makes a record for a zone that has never got far enough to have one.
   */
  saveHistory(assignment: Assignment | undefined): void {
    if (same(this.record?.history, this.history)) return;
    const record = this.record ?? (assignment && this.#bareRecord(assignment));
    try {
      if (record) this.#write({ ...record, history: this.history });
    } catch (error) {
      this.host.log.warn({ zone: this.id, error: messageOf(error) }, "track record not saved");
    }
  }

  remove(): void {
    this.host.records.remove(this.id);
    this.record = undefined;
  }

  /** It names no disk and no address, so cleaning up after it touches neither. */
  #bareRecord({ config, revision, launch }: Assignment): ZoneRecord {
    return {
      format: 1,
      id: this.id,
      service: config.service,
      revision: config.revision,
      configured_ms: this.configuredMs,
      stop: { signal: revision.stop.signal, grace_ms: millisecondsOf(revision.stop.grace) },
      launch,
      history: this.history,
    };
  }

  #write(record: ZoneRecord): ZoneRecord {
    this.record = record;
    this.host.records.write(record);
    return record;
  }
}
