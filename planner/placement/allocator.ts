import { must } from "../../base/errors.ts";
import { countOf } from "../../base/records.ts";
import type { Disk } from "../../schema/blueprint.ts";
import type { Obstacle } from "../../schema/report.ts";
import { NOTHING, shortageOf } from "../view/amount.ts";
import {
  belongsTo,
  isAllowed,
  isStaying,
  type ServiceEntry,
  type SledEntry,
  type ZoneEntry,
} from "../view/entries.ts";
import type { RevisionEntry } from "../view/revision-entry.ts";
import type { View } from "../view/view.ts";
import { Candidate } from "./candidate.ts";
import { willFreeRoom } from "./filters.ts";
import { PortBook } from "./port-book.ts";
import type { Demand, Fit, Slot } from "./slot.ts";

/** Keeps account of what is free on each sled: CPU, memory, ports and disks. */
export class Allocator {
  readonly candidates: readonly Candidate[];
  /** The sleds whose load has changed, in order, for rankings to catch up on. */
  readonly changes: Candidate[] = [];
  readonly #ports: PortBook;

  constructor(view: View) {
    const strays: SledEntry[] = [];
    this.candidates = view.sleds.map((sled) => {
      const usage = view.usageOf(sled);
      if (usage.hasStrays) strays.push(sled);
      return new Candidate(sled, usage);
    });
    this.#ports = new PortBook(view, strays);
  }

  candidateFor({ position }: SledEntry): Candidate {
    return must(this.candidates[position], "sled");
  }

  /** Where on this sled a new zone would go, or what is in the way. `disk` names the only one that will do. */
  fit(candidate: Candidate, demand: Demand, disk?: Disk): Fit | Obstacle {
    const found = this.#fit(candidate, demand, disk, undefined);
    if (typeof found !== "string" || found === "disk") return found;
    const isLeaving = (zone: ZoneEntry): boolean => willFreeRoom(zone, demand);
    // A port may be held on another sled with the same address.
    const mayComeFree = found.startsWith("port") || candidate.sled.zones.some(isLeaving);
    return mayComeFree && typeof this.#fit(candidate, demand, disk, isLeaving) !== "string"
      ? "leaving"
      : found;
  }

  /** The same for a zone that stays where it is, and takes on a revision. */
  refit(zone: ZoneEntry, { service, revision }: Demand): Fit | Obstacle {
    const candidate = this.candidateFor(zone.sled);
    const shortage = shortageOf(candidate.capacity, candidate, revision.needs, zone.revision.needs);
    if (shortage) return shortage;
    const ports = this.#ports.choose(zone.sled, revision, { self: zone });
    if (typeof ports === "string") return ports;
    if (!revision.spec.storage) return { ports };
    const disk_id = zone.record.disk_id ?? emptiestDisk(candidate, service)?.id;
    return disk_id ? { ports, disk_id } : "disk";
  }

  take(slot: Slot): void {
    this.#count(slot.sled, slot.revision, 1);
    this.#ports.take(slot, slot);
  }

  release(slot: Slot): void {
    this.#count(slot.sled, slot.revision, -1);
    this.#ports.release(slot);
  }

  /** For a zone that is about to become `next`. Its old ports stay held. */
  retake(zone: ZoneEntry, next: Pick<Slot, "revision" | "ports" | "address">): void {
    this.#count(zone.sled, zone.revision, -1);
    this.#count(zone.sled, next.revision, 1);
    this.#ports.take(zone, next);
  }

  /** Holds the fixed ports that a zone will need on that revision, if it would fit. */
  holdFixedPorts(zone: ZoneEntry, demand: Demand): void {
    const { spec, fixedPorts } = demand.revision;
    if (spec.pool !== undefined || typeof this.refit(zone, demand) === "string") return;
    const ports = Object.fromEntries(fixedPorts.entries());
    this.#ports.take(zone, { ports, address: zone.sled.record.address });
  }

  #count(sled: SledEntry, { needs }: RevisionEntry, sign: 1 | -1): void {
    const candidate = this.candidateFor(sled);
    candidate.take(needs, sign);
    this.changes.push(candidate);
  }

  #fit(
    candidate: Candidate,
    { service, revision }: Demand,
    disk: Disk | undefined,
    ignore: ((zone: ZoneEntry) => boolean) | undefined,
  ): Fit | Obstacle {
    const { sled } = candidate;
    let { present } = candidate;
    let freed = NOTHING;
    if (ignore) {
      for (const zone of sled.zones.filter(ignore)) {
        const { milliCpu, memory } = zone.revision.needs;
        freed = { milliCpu: freed.milliCpu + milliCpu, memory: freed.memory + memory };
        if (belongsTo(zone, service)) present--;
      }
    }
    if (present >= (service.record.rules.max_per_sled ?? Number.POSITIVE_INFINITY)) return "max_per_sled";
    const shortage = shortageOf(candidate.capacity, candidate, revision.needs, freed);
    if (shortage) return shortage;
    const chosen = revision.spec.storage ? (disk ?? emptiestDisk(candidate, service)) : undefined;
    if (revision.spec.storage && !(chosen && isUsable(sled, chosen))) return "disk";
    const ports = this.#ports.choose(sled, revision, ignore && { ignore });
    return typeof ports === "string" ? ports : { ports, disk_id: chosen?.id };
  }
}

/** A disk that shows another identity, or none, is swapped or unmounted. Nothing is put on it. */
export function isUsable(sled: SledEntry, disk: Disk): boolean {
  return (
    isAllowed(sled, disk) &&
    sled.report?.disks.some(({ id, name }) => id === disk.id && name === disk.name) === true
  );
}

/** Fewest zones of this service, then fewest of any, then by name. */
function emptiestDisk({ sled, takenDisks = [] }: Candidate, service: ServiceEntry): Disk | undefined {
  let best: { disk: Disk; siblings: number; all: number } | undefined;
  for (const disk of sled.record.disks) {
    if (!isUsable(sled, disk)) continue;
    const stored = sled.zones.filter((zone) => zone.record.disk_id === disk.id && isStaying(zone));
    const taken = countOf(takenDisks, (id) => id === disk.id);
    const siblings = taken + countOf(stored, (zone) => belongsTo(zone, service));
    const all = taken + stored.length;
    if (!best || (siblings - best.siblings || all - best.all) < 0) best = { disk, siblings, all };
  }
  return best?.disk;
}
