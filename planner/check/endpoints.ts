import { type Blueprint, zonesOf } from "../../schema/blueprint.ts";
import { cached } from "../../schema/records.ts";
import { endpointOf } from "../../schema/text.ts";
import type { Violation } from "./violation.ts";

/** No id, pool address or port is used twice, and no address is reused before its zone was seen gone. */
export function* checkEndpoints(parent: Blueprint, blueprint: Blueprint): Generator<Violation> {
  const ids = new Set<string>();
  const addresses = new Map<string, string>();
  const ports = new Map<string, Map<number, string>>();
  const vacating: [string, string][] = [];
  for (const sled of Object.values(blueprint.sleds)) {
    for (const zone of sled.zones) {
      if (ids.size === ids.add(zone.id).size)
        yield { rule: "identity", message: `zone ${zone.id} is there twice` };
      if (zone.ready_for_cleanup) continue;
      const isPooled = blueprint.revisions[zone.revision]?.pool !== undefined;
      if (isPooled) {
        const other = addresses.get(zone.address);
        if (other)
          yield { rule: "address", message: `zones ${other} and ${zone.id} both have ${zone.address}` };
        addresses.set(zone.address, zone.id);
      }
      const taken = isPooled ? new Map<number, string>() : cached(ports, zone.address, () => new Map());
      for (const name in zone.ports) {
        const port = zone.ports[name] as number;
        const other = taken.get(port);
        if (other)
          yield {
            rule: "port",
            message: `zones ${other} and ${zone.id} both have ${endpointOf(zone.address, port)}`,
          };
        taken.set(port, zone.id);
      }
      for (const endpoint of zone.vacating ?? []) vacating.push([endpoint, zone.id]);
    }
  }
  for (const [endpoint, id] of vacating) {
    const [, address = "", port] = /^\[?(.*?)\]?:(\d+)$/.exec(endpoint) ?? [];
    const other = ports.get(address)?.get(Number(port));
    if (other)
      yield { rule: "port", message: `zone ${other} has ${endpoint}, which zone ${id} may still hold` };
  }
  // An adopted zone has had its address all along.
  if (addresses.size === 0 || blueprint.adopted.length > 0) return;
  for (const { zone, sled } of zonesOf(parent)) {
    const heir =
      zone.ready_for_cleanup || zone.address === sled.address ? undefined : addresses.get(zone.address);
    if (heir && heir !== zone.id) {
      yield {
        rule: "address",
        message: `zone ${heir} takes ${zone.address} before zone ${zone.id} was ready for cleanup`,
      };
    }
  }
}
