import { endpointOf } from "../../base/text.ts";
import type { SledEntry, ZoneEntry } from "../entries.ts";
import { holdsRoom } from "./berth.ts";

/** Which zone holds each port, among some sleds' zones or those of them on one address. */
export class PortTable {
  /** Counted from `base` and wrapping round, so that automatic ports make a short, dense array. */
  readonly #holders: (ZoneEntry | undefined)[] = [];

  constructor(
    private readonly base: number,
    homes: readonly SledEntry[],
    address?: string,
  ) {
    for (const entry of homes.flatMap(({ zones }) => zones)) {
      const { zone } = entry;
      if (!holdsRoom(zone)) continue;
      if (address === undefined || zone.address === address)
        for (const port of Object.values(zone.ports)) this.hold(port, entry);
      for (const endpoint of zone.vacating ?? []) {
        const port = Number(endpoint.slice(endpoint.lastIndexOf(":") + 1));
        if (address === undefined || endpoint === endpointOf(address, port)) this.hold(port, entry);
      }
    }
  }

  holderOf(port: number): ZoneEntry | undefined {
    return this.#holders[(port - this.base) & 0xffff];
  }

  hold(port: number, holder: ZoneEntry): void {
    this.#holders[(port - this.base) & 0xffff] = holder;
  }
}
