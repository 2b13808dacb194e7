import { endpointOf } from "../../base/text.ts";
import type { SledEntry, ZoneEntry } from "../view/entries.ts";
import type { Slot } from "./slot.ts";

export type Holder = ZoneEntry | Slot;

/** What holds each port, among some sleds' zones or those of them on one address. */
export class PortTable {
  /** Counted from `base` and wrapping round, so that automatic ports make a short, dense array. */
  readonly #holders: (Holder | undefined)[] = [];

  constructor(
    private readonly base: number,
    sleds: readonly SledEntry[],
    address?: string,
  ) {
    for (const zone of sleds.flatMap(({ zones }) => zones)) {
      const { record, stage } = zone;
      if (stage.kind === "gone") continue;
      if (address === undefined || record.address === address)
        for (const port of Object.values(record.ports)) this.hold(port, zone);
      for (const endpoint of record.vacating ?? []) {
        const port = Number(endpoint.slice(endpoint.lastIndexOf(":") + 1));
        if (address === undefined || endpoint === endpointOf(address, port)) this.hold(port, zone);
      }
    }
  }

  holderOf(port: number): Holder | undefined {
    return this.#holders[(port - this.base) & 0xffff];
  }

  hold(port: number, holder: Holder | undefined): void {
    this.#holders[(port - this.base) & 0xffff] = holder;
  }
}
