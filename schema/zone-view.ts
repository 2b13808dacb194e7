import { z } from "zod";
import { sortedEntries } from "../base/records.ts";
import { type Blueprint, Disposition, Ports, type Zone } from "./blueprint.ts";
import { type Collection, Health, reportOf, type ZoneReport, ZoneState } from "./inventory.ts";
import { Reason } from "./reason.ts";
import { Count, Digest, Id, Name } from "./scalars.ts";

/** A zone of the target, with what was last seen of it. */
export const ZoneView = z
  .object({
    id: Id,
    service: Name,
    sled: Name,
    disposition: Disposition,
    state: z
      .enum([...ZoneState.options, "stopped", "unknown"])
      .describe("Unknown means that its sled did not answer."),
    health: Health.nullable(),
    pid: z.int().nullable().describe("The leader of its process group."),
    address: z.string(),
    ports: Ports,
    disk: Name.nullable(),
    revision: Digest,
    crashes: Count,
    error: z.string().nullable(),
    ready_for_cleanup: z.boolean(),
    leaving: z.boolean(),
    reason: Reason,
  })
  .meta({ id: "ZoneView" });
export type ZoneView = z.infer<typeof ZoneView>;

export function* zoneViews(
  blueprint: Blueprint,
  inventory: Collection,
  only?: (zone: Zone, sled: string) => boolean,
): Generator<ZoneView> {
  for (const [name, sled] of sortedEntries(blueprint.sleds)) {
    const answer = reportOf(inventory, name, sled.incarnation);
    let reports: Map<string, ZoneReport> | undefined;
    for (const zone of sled.zones) {
      if (only && !only(zone, name)) continue;
      reports ??= new Map(answer?.zones.map((report) => [report.id, report]));
      const report = reports.get(zone.id);
      const unreported = zone.ready_for_cleanup
        ? "stopped"
        : !answer
          ? "unknown"
          : zone.disposition === "expunged"
            ? "stopped"
            : "pending";
      yield {
        id: zone.id,
        service: zone.service,
        sled: name,
        disposition: zone.disposition,
        state: report?.state ?? unreported,
        health: report?.state === "running" ? report.health : null,
        pid: report?.pid ?? null,
        address: zone.address,
        ports: zone.ports,
        disk: sled.disks.find(({ id }) => id === zone.disk_id)?.name ?? null,
        revision: zone.revision,
        crashes: report?.crashes ?? 0,
        error: report?.error ?? null,
        ready_for_cleanup: zone.ready_for_cleanup === true,
        leaving: zone.leaving !== undefined,
        reason: zone.reason,
      };
    }
  }
}

export function isServingView({ state, health }: ZoneView): boolean {
  return state === "running" && (health === "passing" || health === "unchecked");
}
