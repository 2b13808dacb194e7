import type { Zone } from "../../schema/blueprint.ts";
import { cached, groupBy, lookup, sortedEntries } from "../../schema/records.ts";
import type { Revision } from "../../schema/service.ts";
import { endpointOf } from "../../schema/text.ts";
import type { SledEntry, ZoneEntry } from "../entries.ts";
import type { Workspace } from "../workspace.ts";
import { holdsRoom } from "./berth.ts";

type Ports = Zone["ports"];

/** Who holds each port, and a number below which the sled's range is known to be full. */
interface Table {
  readonly holders: Map<number, ZoneEntry>;
  fullBelow: number;
}

/**
 * Hands out ports. A port is unique on its address, which several sleds may share. An automatic one
 * is unique on its sled too, so that it is safe to bind on every address.
 */
export class PortBook {
  readonly #byAddress = new Map<string, Map<number, ZoneEntry>>();
  readonly #bySled = new Map<SledEntry, Table>();
  readonly #wishes = new WeakMap<Revision, [string, number | undefined][]>();
  /** Automatic ports avoid these while they can, so that a fixed port placed later finds its own free. */
  readonly #fixed = new Set<number>();
  readonly #sledsAt: Map<string, SledEntry[]>;

  /** `strays` are the sleds with zones on a shared address that is not, or no longer, the sled's own. */
  constructor(
    workspace: Workspace,
    private readonly strays: readonly SledEntry[],
  ) {
    this.#sledsAt = groupBy(workspace.sleds, ({ sled }) => sled.address);
    for (const { revision } of workspace.services.values()) {
      for (const choice of Object.values(revision.ports))
        if (choice !== "auto") this.#fixed.add(Number(choice));
    }
  }

  /**
   * Ports for a zone at `address`, or why there are none. `self` keeps its own. Those of zones for
   * which `ignore` holds count as free.
   */
  choose(
    home: SledEntry,
    address: string | undefined,
    revision: Revision,
    self?: ZoneEntry,
    ignore?: (holder: ZoneEntry) => boolean,
  ): Ports | "port_taken" | "port_range" {
    const wishes = cached(this.#wishes, revision, () =>
      sortedEntries(revision.ports).map(([name, choice]): [string, number | undefined] => [
        name,
        choice === "auto" ? undefined : Number(choice),
      ]),
    );
    if (wishes.length === 0) return {};
    const onAddress = address === undefined ? undefined : this.#onAddress(address);
    const table = this.#onSled(home);
    const isFree = (holder: ZoneEntry | undefined): boolean =>
      !holder || holder === self || ignore?.(holder) === true;
    const ports: Ports = {};
    const chosen: number[] = [];
    for (const [, fixed] of wishes) if (fixed !== undefined) chosen.push(fixed);
    if (chosen.some((port) => !isFree(onAddress?.get(port)))) return "port_taken";
    const isOpen = (port: number): boolean =>
      isFree(table.holders.get(port)) && isFree(onAddress?.get(port)) && !chosen.includes(port);
    for (const [name, fixed] of wishes) {
      const own = self && lookup(self.zone.ports, name);
      const keepsOwn = own !== undefined && isFree(onAddress?.get(own)) && !chosen.includes(own);
      const isOthers = (port: number): boolean => self !== undefined && table.holders.get(port) === self;
      const port =
        fixed ??
        (keepsOwn
          ? own
          : this.#firstOpen(home, table, ignore !== undefined, (port) => isOpen(port) && !isOthers(port)));
      if (port === undefined) return "port_range";
      ports[name] = port;
      chosen.push(port);
    }
    return ports;
  }

  take(entry: ZoneEntry): void {
    for (const name in entry.zone.ports) {
      const port = entry.zone.ports[name] as number;
      this.#byAddress.get(entry.zone.address)?.set(port, entry);
      this.#onSled(entry.home).holders.set(port, entry);
    }
  }

  /** Only for a zone that has been taken off its sled. */
  forget({ home, zone }: ZoneEntry): void {
    this.#bySled.delete(home);
    this.#byAddress.delete(zone.address);
  }

  #firstOpen(
    home: SledEntry,
    table: Table,
    fromStart: boolean,
    isOpen: (port: number) => boolean,
  ): number | undefined {
    const { first, last } = home.sled.port_range;
    const onAddress = this.#onAddress(home.sled.address);
    while (table.holders.has(table.fullBelow) || onAddress.has(table.fullBelow)) table.fullBelow++;
    let lastResort: number | undefined;
    for (let port = fromStart ? first : table.fullBelow; port <= last; port++) {
      if (!isOpen(port) || (!fromStart && onAddress.has(port))) continue;
      if (!this.#fixed.has(port)) return port;
      lastResort ??= port;
    }
    return lastResort;
  }

  #onSled(home: SledEntry): Table {
    return (
      this.#bySled.get(home) ??
      cached(this.#bySled, home, () => ({
        holders: holdersAmong([home]),
        fullBelow: home.sled.port_range.first,
      }))
    );
  }

  #onAddress(address: string): Map<number, ZoneEntry> {
    return (
      this.#byAddress.get(address) ??
      cached(this.#byAddress, address, () =>
        holdersAmong([...(this.#sledsAt.get(address) ?? []), ...this.strays], address),
      )
    );
  }
}

function holdersAmong(homes: readonly SledEntry[], address?: string): Map<number, ZoneEntry> {
  const holders = new Map<number, ZoneEntry>();
  for (const home of homes) {
    for (const entry of home.zones) {
      const { zone } = entry;
      if (!holdsRoom(zone)) continue;
      if (address === undefined || zone.address === address)
        for (const port of Object.values(zone.ports)) holders.set(port, entry);
      for (const endpoint of zone.vacating ?? []) {
        const port = Number(endpoint.slice(endpoint.lastIndexOf(":") + 1));
        if (address === undefined || endpoint === endpointOf(address, port)) holders.set(port, entry);
      }
    }
  }
  return holders;
}
