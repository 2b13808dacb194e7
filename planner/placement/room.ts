import { must } from "../../base/errors.ts";
import { countOf } from "../../base/records.ts";
import type { Disk, Zone } from "../../schema/blueprint.ts";
import type { Obstacle } from "../../schema/report.ts";
import type { Revision } from "../../schema/service.ts";
import { type Amount, contentsOf, needsOf } from "../contents.ts";
import { isKin, isStaying, type ServiceEntry, type SledEntry, type ZoneEntry } from "../entries.ts";
import type { Workspace } from "../workspace.ts";
import { Berth, holdsRoom } from "./berth.ts";
import { PortBook } from "./port-book.ts";

export type Fit = Pick<Zone, "ports" | "disk_id">;

const NOBODY: readonly ZoneEntry[] = [];
const isLeaving = (entry: ZoneEntry): boolean => !isStaying(entry);

/** What is free on each sled: capacity, ports and disks. */
export class Room {
  readonly berths: Berth[];
  /** The sleds whose load has changed, in order, for rankings to catch up on. */
  readonly changes: Berth[] = [];
  readonly #ports: PortBook;

  constructor(private readonly workspace: Workspace) {
    const strays = new Set<SledEntry>();
    this.berths = workspace.sleds.map((home) => {
      const berth = new Berth(home);
      const now = home.edited ? { ...home.sled, zones: home.zones.map(({ zone }) => zone) } : home.start;
      const { load, zones, hasStrays } = contentsOf(now, workspace);
      berth.take(load, 1);
      berth.zones = zones;
      if (hasStrays) strays.add(home);
      return berth;
    });
    this.#ports = new PortBook(workspace, [...strays]);
  }

  berthOf(home: SledEntry): Berth {
    return must(this.berths[home.index], "sled");
  }

  /** Where on this sled a new zone would go, or what is in the way. `disk` names the only one that will do. */
  fit(berth: Berth, service: ServiceEntry, disk?: Disk): Fit | Obstacle {
    const found = this.#fit(berth, service, disk, false);
    if (typeof found !== "string" || found === "disk") return found;
    const hasLeaving = found.startsWith("port")
      ? this.workspace.expunged.length > 0 || berth.home.zones.some(isLeaving)
      : berth.home.zones.some(isLeaving);
    return hasLeaving && typeof this.#fit(berth, service, disk, true) !== "string" ? "leaving" : found;
  }

  /** The same for a zone that stays where it is and takes on its service's revision. */
  refit(entry: ZoneEntry, service: ServiceEntry): Fit | Obstacle {
    const { home, zone } = entry;
    const shortage = this.lacks(this.berthOf(home), needsOf(service.revision), this.amountFor(entry));
    const ports = this.#ports.choose(home, service.revision, { self: entry });
    if (shortage || typeof ports === "string") return shortage ?? (ports as Obstacle);
    if (!service.revision.storage) return { ports, disk_id: undefined };
    const disk_id = zone.disk_id ?? emptiestDisk(home, service)?.id;
    return disk_id ? { ports, disk_id } : "disk";
  }

  /** A zone that asks for no more than it has always fits, even on a sled that has shrunk. */
  lacks(berth: Berth, needs: Amount, freed?: Amount): "cpu" | "memory" | undefined {
    const moreCpu = needs.milliCpu - (freed?.milliCpu ?? 0);
    const moreMemory = needs.memory - (freed?.memory ?? 0);
    if (moreCpu > 0 && berth.milliCpu + moreCpu > berth.maxMilliCpu) return "cpu";
    return moreMemory > 0 && berth.memory + moreMemory > berth.maxMemory ? "memory" : undefined;
  }

  amountFor({ zone }: ZoneEntry): Amount {
    return needsOf(this.workspace.revision(zone.revision));
  }

  /** `replaces` is what the zone took before it was edited. */
  take(entry: ZoneEntry, revision: Revision, replaces?: Amount): void {
    const berth = this.berthOf(entry.home);
    if (replaces) berth.take(replaces, -1);
    berth.take(needsOf(revision), 1);
    this.#ports.take(entry);
    this.changes.push(berth);
  }

  giveBack(entry: ZoneEntry): void {
    const berth = this.berthOf(entry.home);
    berth.take(this.amountFor(entry), -1);
    this.#ports.forget(entry);
    this.changes.push(berth);
  }

  #fit(berth: Berth, service: ServiceEntry, disk: Disk | undefined, withoutLeaving: boolean): Fit | Obstacle {
    const { home } = berth;
    const { revision } = service;
    let present = berth.present;
    let freed: Amount | undefined;
    for (const entry of withoutLeaving ? home.zones : NOBODY) {
      if (!isLeaving(entry) || !holdsRoom(entry.zone)) continue;
      const amount = this.amountFor(entry);
      freed = {
        milliCpu: amount.milliCpu + (freed?.milliCpu ?? 0),
        memory: amount.memory + (freed?.memory ?? 0),
      };
      if (isKin(entry, service)) present--;
    }
    if (present >= (service.service.rules.max_per_sled ?? Number.POSITIVE_INFINITY)) return "max_per_sled";
    const shortage = this.lacks(berth, needsOf(revision), freed);
    if (shortage) return shortage;
    const chosen = revision.storage ? (disk ?? emptiestDisk(home, service)) : undefined;
    if (revision.storage && !(chosen && isUsable(home, chosen))) return "disk";
    const ports = this.#ports.choose(home, revision, withoutLeaving ? { ignore: isLeaving } : undefined);
    return typeof ports === "string" ? ports : { ports, disk_id: chosen?.id };
  }
}

export function isAllowed({ wanted }: SledEntry, disk: Disk): boolean {
  return disk.state === "active" && (wanted.spec.disks?.includes(disk.name) ?? true);
}

/** A disk that shows another identity, or none, is swapped or unmounted. Nothing is put on it. */
function isUsable(home: SledEntry, disk: Disk): boolean {
  return (
    isAllowed(home, disk) &&
    home.report?.disks.some(({ id, name }) => id === disk.id && name === disk.name) === true
  );
}

/** Fewest zones of this service, then fewest of any, then by name. */
function emptiestDisk(home: SledEntry, service: ServiceEntry): Disk | undefined {
  let best: { disk: Disk; kin: number; all: number } | undefined;
  for (const disk of home.sled.disks) {
    if (!isUsable(home, disk)) continue;
    const stored = home.zones.filter((entry) => entry.zone.disk_id === disk.id && isStaying(entry));
    const kin = countOf(stored, (entry) => isKin(entry, service));
    if (!best || (kin - best.kin || stored.length - best.all) < 0) best = { disk, kin, all: stored.length };
  }
  return best?.disk;
}
