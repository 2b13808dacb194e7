import { cached, groupBy, lookup } from "../../base/records.ts";
import type { Zone } from "../../schema/blueprint.ts";
import type { SledEntry, ZoneEntry } from "../view/entries.ts";
import type { RevisionEntry } from "../view/revision-entry.ts";
import type { View } from "../view/view.ts";
import { type Holder, PortTable } from "./port-table.ts";
import type { Slot } from "./slot.ts";

type Ports = Zone["ports"];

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
interface Exemptions {
  /** The zone itself, if it is there already. It keeps the ports that it has. */
  readonly self?: ZoneEntry;
  /** The zones whose ports count as free. */
  readonly ignore?: (zone: ZoneEntry) => boolean;
}

const NONE: Exemptions = {};

/**
 * Hands out ports. A port is unique on its address, which several sleds may share. An automatic one
 * is unique on its sled too, so that it is safe to bind on every address.
 */
export class PortBook {
  readonly #byAddress = new Map<string, PortTable>();
  readonly #bySled: (SledPorts | undefined)[];
  /** Automatic ports avoid these while they can, so that a fixed port placed later finds its own free. */
  readonly #fixed: ReadonlySet<number>;
  readonly #sledsAt: Map<string, SledEntry[]>;

  /** `strays` are the sleds with zones on a shared address that is not, or no longer, the sled's own. */
  constructor(
    { sleds, services }: View,
    private readonly strays: readonly SledEntry[],
  ) {
    this.#bySled = sleds.map(() => undefined);
    this.#sledsAt = groupBy(sleds, ({ record }) => record.address);
    this.#fixed = new Set([...services.values()].flatMap(({ revision }) => revision.fixedPorts));
  }

  /** Ports for a zone on this sled, or why there are none. */
  choose(sled: SledEntry, revision: RevisionEntry, exempt = NONE): Ports | "port_taken" | "port_range" {
    if (revision.ports.length === 0) return {};
    const tables = this.#tablesOf(sled);
    // No other zone listens on an address from a pool.
    const shared = revision.spec.pool === undefined ? tables.onAddress : undefined;
    for (const port of revision.fixedPorts) if (isTaken(shared, port, exempt)) return "port_taken";
    const ports: Ports = {};
    let chosen = revision.fixedPorts;
    for (const { name, fixed } of revision.ports) {
      const own = exempt.self && lookup(exempt.self.record.ports, name);
      const keepsOwn = own !== undefined && !isTaken(shared, own, exempt) && !chosen.includes(own);
      const port = fixed ?? (keepsOwn ? own : this.#firstOpen(tables, chosen, exempt));
      if (port === undefined) return "port_range";
      ports[name] = port;
      if (revision.ports.length > 1) chosen = [...chosen, port];
    }
    return ports;
  }

  take(holder: Holder, { ports, address }: Pick<Slot, "ports" | "address">): void {
    for (const name in ports) {
      const tables = this.#tablesOf(holder.sled);
      tables.onSled.hold(ports[name] as number, holder);
      if (address === tables.address) tables.onAddress.hold(ports[name] as number, holder);
    }
  }

  release(slot: Slot): void {
    const { address, onSled, onAddress } = this.#tablesOf(slot.sled);
    for (const table of [onSled, onAddress])
      for (const port of Object.values(slot.ports))
        if (table.holderOf(port) === slot) table.hold(port, undefined);
    for (const { position } of this.#sledsAt.get(address) ?? []) {
      const tables = this.#bySled[position];
      if (tables) tables.fullBelow = tables.first;
    }
  }

  #firstOpen(tables: SledPorts, chosen: readonly number[], { ignore }: Exemptions): number | undefined {
    // The zone's own count as taken here, since each is kept for the name that has it.
    const others = ignore ? { ignore } : NONE;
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

  #tablesOf(sled: SledEntry): SledPorts {
    this.#bySled[sled.position] ??= this.#read(sled);
    return this.#bySled[sled.position] as SledPorts;
  }

  #read(sled: SledEntry): SledPorts {
    const { address, port_range } = sled.record;
    const { first, last } = port_range;
    const neighbours = [...(this.#sledsAt.get(address) ?? []), ...this.strays];
    const onAddress = cached(this.#byAddress, address, () => new PortTable(first, neighbours, address));
    return { address, onSled: new PortTable(first, [sled]), onAddress, first, last, fullBelow: first };
  }
}

function isTaken(table: PortTable | undefined, port: number, { self, ignore }: Exemptions): boolean {
  const holder = table?.holderOf(port);
  return holder !== undefined && holder !== self && !("stage" in holder && ignore?.(holder));
}
