import { cached, groupBy, lookup, sortedEntries } from "../../base/records.ts";
import type { Zone } from "../../schema/blueprint.ts";
import type { Revision } from "../../schema/service.ts";
import type { SledEntry, ZoneEntry } from "../entries.ts";
import type { Workspace } from "../workspace.ts";
import { PortTable } from "./port-table.ts";

type Ports = Zone["ports"];

/** A revision's ports in the order of their names, with the number of each fixed one. */
interface Wishes {
  readonly all: readonly { readonly name: string; readonly fixed: number | undefined }[];
  readonly fixed: readonly number[];
}

interface SledPorts {
  readonly address: string;
  readonly onSled: PortTable;
  readonly onAddress: PortTable;
  readonly first: number;
  readonly last: number;
  /** Every port of the range below this is held. */
  fullBelow: number;
}

/** The ports that are held, and yet not in the way. */
interface Leeway {
  /** The zone itself, if it is there already. It keeps the ports that it has. */
  readonly self?: ZoneEntry;
  /** The zones whose ports count as free. */
  readonly ignore?: (holder: ZoneEntry) => boolean;
}

const NO_LEEWAY: Leeway = {};
const wishesByRevision = new WeakMap<Revision, Wishes>();

function wishesOf({ ports }: Revision): Wishes {
  const all = sortedEntries(ports).map(([name, choice]) => ({
    name,
    fixed: choice === "auto" ? undefined : Number(choice),
  }));
  return { all, fixed: all.flatMap(({ fixed }) => fixed ?? []) };
}

/**
 * Hands out ports. A port is unique on its address, which several sleds may share. An automatic one
 * is unique on its sled too, so that it is safe to bind on every address.
 */
export class PortBook {
  readonly #byAddress = new Map<string, PortTable>();
  readonly #bySled: (SledPorts | undefined)[];
  /** Automatic ports avoid these while they can, so that a fixed port placed later finds its own free. */
  readonly #fixed = new Set<number>();
  readonly #sledsAt: Map<string, SledEntry[]>;

  /** `strays` are the sleds with zones on a shared address that is not, or no longer, the sled's own. */
  constructor(
    { sleds, services }: Workspace,
    private readonly strays: readonly SledEntry[],
  ) {
    this.#bySled = sleds.map(() => undefined);
    this.#sledsAt = groupBy(sleds, ({ sled }) => sled.address);
    for (const { revision } of services.values()) {
      for (const port of cached(wishesByRevision, revision, wishesOf).fixed) this.#fixed.add(port);
    }
  }

  /** Ports for a zone on this sled, or why there are none. */
  choose(home: SledEntry, revision: Revision, leeway = NO_LEEWAY): Ports | "port_taken" | "port_range" {
    const wishes = cached(wishesByRevision, revision, wishesOf);
    if (wishes.all.length === 0) return {};
    const tables = this.#tablesOf(home);
    // No other zone listens on an address from a pool.
    const shared = revision.pool === undefined ? tables.onAddress : undefined;
    for (const port of wishes.fixed) if (isTaken(shared, port, leeway)) return "port_taken";
    const ports: Ports = {};
    let chosen = wishes.fixed;
    for (const { name, fixed } of wishes.all) {
      const own = leeway.self && lookup(leeway.self.zone.ports, name);
      const keepsOwn = own !== undefined && !isTaken(shared, own, leeway) && !chosen.includes(own);
      const port = fixed ?? (keepsOwn ? own : this.#firstOpen(tables, chosen, leeway));
      if (port === undefined) return "port_range";
      ports[name] = port;
      if (wishes.all.length > 1) chosen = [...chosen, port];
    }
    return ports;
  }

  take(entry: ZoneEntry): void {
    const { ports, address } = entry.zone;
    for (const name in ports) {
      const tables = this.#tablesOf(entry.home);
      tables.onSled.hold(ports[name] as number, entry);
      if (address === tables.address) tables.onAddress.hold(ports[name] as number, entry);
    }
  }

  /** Only for a zone that has been taken off its sled. */
  forget({ home }: ZoneEntry): void {
    const { address } = home.sled;
    this.#byAddress.delete(address);
    for (const { index } of this.#sledsAt.get(address) ?? []) this.#bySled[index] = undefined;
  }

  #firstOpen(tables: SledPorts, chosen: readonly number[], { ignore }: Leeway): number | undefined {
    // The zone's own count as taken here, since each is kept for the name that has it.
    const others = ignore ? { ignore } : NO_LEEWAY;
    const { onSled, onAddress } = tables;
    while (onSled.holderOf(tables.fullBelow) || onAddress.holderOf(tables.fullBelow)) tables.fullBelow++;
    let lastResort: number | undefined;
    for (let port = ignore ? tables.first : tables.fullBelow; port <= tables.last; port++) {
      if (isTaken(onSled, port, others) || isTaken(onAddress, port, others) || chosen.includes(port))
        continue;
      if (!this.#fixed.has(port)) return port;
      lastResort ??= port;
    }
    return lastResort;
  }

  #tablesOf(home: SledEntry): SledPorts {
    this.#bySled[home.index] ??= this.#read(home);
    return this.#bySled[home.index] as SledPorts;
  }

  #read(home: SledEntry): SledPorts {
    const { address, port_range } = home.sled;
    const { first, last } = port_range;
    const neighbours = [...(this.#sledsAt.get(address) ?? []), ...this.strays];
    const onAddress = cached(this.#byAddress, address, () => new PortTable(first, neighbours, address));
    return { address, onSled: new PortTable(first, [home]), onAddress, first, last, fullBelow: first };
  }
}

function isTaken(table: PortTable | undefined, port: number, { self, ignore }: Leeway): boolean {
  const holder = table?.holderOf(port);
  return holder !== undefined && holder !== self && !ignore?.(holder);
}
