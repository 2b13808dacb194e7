import { cached } from "../../base/records.ts";
import { endpointOf } from "../../base/text.ts";
import { type Blueprint, type Sled, zonesOf } from "../../schema/blueprint.ts";
import type { Violation } from "./violation.ts";

/** No id, pool address or port is used twice, and no address is reused before its zone was seen gone. */
export class Endpoints {
  readonly #ids = new Set<string>();
  /** The zone that has each pool address, and each port of each shared address. */
  readonly #addresses = new Map<string, string>();
  readonly #ports = new Map<string, Map<number, string>>();
  readonly #vacating: [endpoint: string, zoneId: string][] = [];

  constructor(
    private readonly parent: Blueprint,
    private readonly blueprint: Blueprint,
  ) {}

  *add(sled: Sled): Generator<Violation> {
    const onSled = cached(this.#ports, sled.address, () => new Map());
    for (const { id, address, ports, revision, ready_for_cleanup, vacating } of sled.zones) {
      if (this.#ids.size === this.#ids.add(id).size)
        yield { rule: "identity", message: `zone ${id} is there twice` };
      if (ready_for_cleanup) continue;
      let taken: Map<number, string>;
      if (this.blueprint.revisions[revision]?.pool === undefined) {
        taken = address === sled.address ? onSled : cached(this.#ports, address, () => new Map());
      } else {
        const other = this.#addresses.get(address);
        if (other) yield { rule: "address", message: `zones ${other} and ${id} both have ${address}` };
        this.#addresses.set(address, id);
        taken = new Map();
      }
      for (const name in ports) {
        const port = ports[name] as number;
        const other = taken.get(port);
        if (other)
          yield { rule: "port", message: `zones ${other} and ${id} both have ${endpointOf(address, port)}` };
        taken.set(port, id);
      }
      if (vacating) for (const endpoint of vacating) this.#vacating.push([endpoint, id]);
    }
  }

  /** Once every sled has been added. */
  *reuses(): Generator<Violation> {
    for (const [endpoint, id] of this.#vacating) {
      const [, address = "", port] = /^\[?(.*?)\]?:(\d+)$/.exec(endpoint) ?? [];
      const other = this.#ports.get(address)?.get(Number(port));
      if (other)
        yield { rule: "port", message: `zone ${other} has ${endpoint}, which zone ${id} may still hold` };
    }
    // An adopted zone has had its address all along.
    if (this.#addresses.size === 0 || this.blueprint.adopted.length > 0) return;
    for (const { zone, sled } of zonesOf(this.parent)) {
      if (zone.ready_for_cleanup || zone.address === sled.address) continue;
      const heir = this.#addresses.get(zone.address);
      if (heir && heir !== zone.id) {
        const message = `zone ${heir} takes ${zone.address} before zone ${zone.id} was ready for cleanup`;
        yield { rule: "address", message };
      }
    }
  }
}
