import { type AddressRange, rangesOf } from "../base/addresses.ts";
import { digestOf } from "../base/digest.ts";
import { must } from "../base/errors.ts";
import { cached, lookup, same } from "../base/records.ts";
import type { Blueprint, ConfigStamp, Service, Sled, Zone } from "../schema/blueprint.ts";
import type { PlanInput } from "../schema/plan-input.ts";
import type { Reason } from "../schema/reason.ts";
import type { Conflict, Warning } from "../schema/report.ts";
import type { Revision } from "../schema/service.ts";
import { contentsOf } from "./contents.ts";
import { type ServiceEntry, SledEntry, type SledFacts, type ZoneEntry } from "./entries.ts";
import { Random } from "./random.ts";
import { WaitList } from "./wait-list.ts";

/**
 * The blueprint in the making. Steps read plain entries and edit through these methods; the parent
 * is never touched, and whatever no step edits is shared with it.
 */
export class Workspace {
  readonly generation: number;
  readonly random: Random;
  /** By name. */
  readonly sleds: SledEntry[] = [];
  /** Each behind the services that it comes `after`. */
  readonly services = new Map<string, ServiceEntry>();
  /** In the same order, those that are not wholly at rest. Steps look at no others. */
  restless: ServiceEntry[] = [];
  /** Expunged zones, until they are pruned. */
  expunged: ZoneEntry[] = [];
  readonly files = new Map<string, string>();
  readonly adopted: ConfigStamp[] = [];
  /** The services that other services' files list. */
  readonly listed = new Set<string>();
  /** The zones that the operator has ordered expunged. */
  readonly orderedIds: ReadonlySet<string>;
  readonly waits = new WaitList();
  readonly warnings: Warning[] = [];
  readonly conflicts: Conflict[] = [];
  readonly #newRevisions = new Map<string, Revision>();

  constructor(
    readonly parent: Blueprint,
    readonly input: PlanInput,
    seed: string,
  ) {
    this.generation = parent.generation + 1;
    this.random = new Random(`${parent.id} ${seed}`);
    this.orderedIds = new Set(input.policy.expunged_zone_ids);
  }

  /** While this holds, some sled may run zones, addresses and data that nothing here knows of. */
  get awaitsAdoption(): boolean {
    return this.input.foreign_sleds.length > this.adopted.length;
  }

  pool(name: string): readonly AddressRange[] {
    return rangesOf(lookup(this.input.policy.pools, name) ?? []);
  }

  revision(digest: string): Revision {
    return must(this.parent.revisions[digest] ?? this.#newRevisions.get(digest), "revision");
  }

  /** Returns its digest. `likely` is a digest that it probably has, which saves working it out. */
  addRevision(revision: Revision, likely?: string): string {
    if (likely && same(this.revision(likely), revision)) return likely;
    const digest = digestOf(revision);
    cached(this.#newRevisions, digest, () => revision);
    return digest;
  }

  addSled(facts: SledFacts, sled: Sled, contact: SledEntry["contact"]): SledEntry {
    const home = new SledEntry(this.sleds.length, facts, sled, contact);
    const { sighting } = facts;
    if (sighting?.status === "silent") home.silentMs = this.input.inventory.time_ms - sighting.since_ms;
    for (const index of contentsOf(sled, this).expunged) this.expunged.push(home.zoneAt(index));
    this.sleds.push(home);
    return home;
  }

  /** Whether the operator has expunged the sled, or a disk or a zone on it. */
  hasOrdersFor({ sled }: SledEntry): boolean {
    return (
      sled.policy === "expunged" ||
      sled.disks.some(({ state }) => state !== "active") ||
      (this.orderedIds.size > 0 && sled.zones.some(({ id }) => this.orderedIds.has(id)))
    );
  }

  editSled(home: SledEntry, changes: Partial<Sled>): void {
    const differs = (key: string): boolean => !same(changes[key as keyof Sled], home.sled[key as keyof Sled]);
    if (home.contact === "foreign" || !Object.keys(changes).some(differs)) return;
    home.sled = { ...home.sled, ...changes };
    home.edited = true;
  }

  editService(entry: ServiceEntry, changes: Partial<Service>): void {
    entry.service = withChanges(entry.service, changes);
    entry.revision = this.revision(entry.service.revision);
  }

  addZone(
    service: ServiceEntry,
    home: SledEntry,
    { ports, disk_id }: Pick<Zone, "ports" | "disk_id">,
    address: string,
    reason: Reason,
  ): ZoneEntry {
    const zone: Zone = {
      id: this.random.id(),
      service: service.name,
      incarnation: service.service.incarnation,
      revision: service.service.revision,
      disposition: "in_service",
      address,
      ports,
      placed_in: this.generation,
      started_at: home.nextGeneration,
      reason,
    };
    if (disk_id) zone.disk_id = disk_id;
    const entry: ZoneEntry = { zone, home, report: undefined, condition: "starting", edited: true };
    home.zones.push(entry);
    home.edited = true;
    service.zones.push(entry);
    return entry;
  }

  /** Takes back a zone that this plan added. */
  discardZone(service: ServiceEntry, entry: ZoneEntry): void {
    entry.home.zones = entry.home.zones.filter((other) => other !== entry);
    service.zones = service.zones.filter((other) => other !== entry);
  }

  /** Nothing on a foreign sled is ever edited: what it really runs is not known. */
  editZone(entry: ZoneEntry, changes: Partial<Zone>, reason?: Reason): void {
    if (entry.home.contact === "foreign") return;
    entry.zone = withChanges(entry.zone, reason ? { ...changes, reason } : changes);
    entry.home.edited = true;
    entry.edited = true;
  }

  /** For small edits, which must not hide why a zone is new, restarted or leaving. */
  touchZone(entry: ZoneEntry, changes: Partial<Zone>, reason: Reason): void {
    this.editZone(entry, changes, entry.edited || entry.zone.leaving ? undefined : reason);
  }

  expunge(entry: ZoneEntry, reason: Reason): void {
    if (entry.zone.disposition === "expunged" || entry.home.contact === "foreign") return;
    const cleared = { leaving: undefined, moving: undefined, published: undefined, files: undefined };
    this.editZone(
      entry,
      { ...cleared, disposition: "expunged", expunged_at: entry.home.nextGeneration },
      reason,
    );
    this.expunged.push(entry);
  }

  /** Removes a zone by choice. One that others may be sending work to leaves their files first. */
  retire(entry: ZoneEntry, reason: Reason): void {
    if (this.isListed(entry)) this.editZone(entry, { leaving: "to_stop", published: undefined }, reason);
    else this.expunge(entry, reason);
  }

  isListed({ zone, condition }: ZoneEntry): boolean {
    const inFiles = zone.published === true || zone.leaving !== undefined;
    return inFiles && condition !== "failing" && this.listed.has(zone.service);
  }
}

/** A change to undefined removes the key, so that equal records are equal as JSON too. */
function withChanges<T extends object>(record: T, changes: Partial<T>): T {
  const merged = { ...record, ...changes };
  const changed: Partial<T> = {};
  for (const key in merged) if (merged[key] !== undefined) changed[key] = merged[key];
  return changed as T;
}
