import { millisecondsOf } from "../../base/units.ts";
import { sightingOf } from "../../schema/inventory.ts";
import { mayStart } from "../../schema/membership.ts";
import { sledsInOrder } from "../../schema/policy.ts";
import { claimsOfZone } from "../claim-index.ts";
import { isStaying, type ServiceEntry, type SledEntry, wake, type ZoneEntry } from "../entries.ts";
import { BRIEF_SILENCE_MS, freshReport, hasReconciled, mayAnswerSoon } from "../evidence.ts";
import { canInherit } from "../execution-rules.ts";
import { soonIf } from "../wait-list.ts";
import type { Workspace } from "../workspace.ts";

/** After this many crashes in a row, one more restart is not expected to help. */
const CRASH_LOOP = 5;

/** Says what stands between this blueprint and a converged fleet, and who can remove it. */
export function noteWaits(workspace: Workspace): void {
  const awaitingFiles = new Set<SledEntry>();
  for (const service of workspace.restless) {
    for (const entry of service.zones) {
      if (entry.zone.files && (entry.report?.generation ?? 0) < (entry.zone.files_at ?? 0))
        awaitingFiles.add(entry.home);
      if (entry.condition !== "healthy" && isStaying(entry)) noteUnwell(workspace, service, entry);
    }
  }
  noteExpunged(workspace);
  const foreign = new Set(workspace.input.foreign_sleds);
  // Both lists are in the order of names, and the policy's has every name.
  let next = 0;
  for (const [name, wanted] of sledsInOrder(workspace.input.policy)) {
    const home = workspace.sleds[next]?.name === name ? workspace.sleds[next++] : undefined;
    const sighting = home?.sighting ?? sightingOf(workspace.input.inventory, name, wanted.incarnation);
    if (wanted.policy === "expunged") {
      const zones = sighting?.status === "answered" ? sighting.report.zones.length : 0;
      const is_foreign = foreign.has(name);
      if (zones > 0)
        workspace.warnings.push({ code: "expunged_sled_answers", sled: name, zones, is_foreign });
      if (zones > 0)
        workspace.waits.forSled(name, {
          code: is_foreign ? "sleds_foreign" : "sleds_behind",
          outlook: soonIf(!is_foreign),
        });
      if (home?.sled.state === "decommissioned")
        workspace.waits.forSled(name, { code: "decommission", outlook: "soon" });
    } else if (!sighting) {
      workspace.waits.forSled(name, { code: "sleds_uncollected", outlook: "soon" });
    } else if (sighting.status === "silent") {
      const isBrief = workspace.input.inventory.time_ms - sighting.since_ms < BRIEF_SILENCE_MS;
      const outlook = home?.zones.length ? soonIf(isBrief) : "harmless";
      workspace.waits.forSled(name, { code: "sleds_silent", outlook, error: sighting.message });
    } else if (home ? home.contact === "foreign" : foreign.has(name)) {
      workspace.waits.forSled(name, { code: "sleds_foreign", outlook: "operator" });
    } else if (home) {
      noteAnswering(workspace, home, awaitingFiles.has(home));
    }
  }
}

function noteUnwell({ waits, input }: Workspace, { service }: ServiceEntry, entry: ZoneEntry): void {
  const report = freshReport(entry);
  // Its sled has heard what is wanted of it, but it is not there yet: its artifact may be on the way.
  const awaited = !report && hasReconciled(entry.home, entry.zone.started_at) ? entry.report : undefined;
  const sinceMs = report?.started_ms ?? (report ?? awaited)?.configured_ms ?? input.inventory.time_ms;
  const isInTime = input.inventory.time_ms - sinceMs <= millisecondsOf(service.rules.update.deadline);
  if (entry.condition === "silent") {
    waits.forZone(entry, { code: "zones_silent", outlook: "blocked" });
  } else if (entry.condition === "failing") {
    const mayRecover = (report?.crashes ?? 0) < CRASH_LOOP && (report?.state !== "running" || isInTime);
    const willRevert = service.fallback !== undefined && entry.zone.revision === service.revision;
    const outlook = soonIf(willRevert || (mayRecover && !service.stalled));
    waits.forZone(entry, { code: "zones_failing", outlook, error: report?.error ?? "it keeps exiting" });
  } else if (
    entry.zone.leaving !== "to_restart" &&
    (!service.membership || mayStart(service.membership, entry.zone.id))
  ) {
    const wait = {
      code: "zones_starting",
      outlook: soonIf(isInTime || report?.state === "running"),
    } as const;
    waits.forZone(entry, awaited?.error ? { ...wait, error: awaited.error } : wait);
  }
}

function noteExpunged(workspace: Workspace): void {
  const { waits, services, input } = workspace;
  const isHeld = (id: string): boolean => claimsOfZone(input.claims, id).some(({ kind }) => kind === "hold");
  for (const entry of workspace.expunged) {
    const { zone, home } = entry;
    if (!zone.ready_for_cleanup) {
      const outlook = soonIf(mayAnswerSoon(home) || home.sled.policy === "expunged");
      waits.forZone(entry, { code: "stop_unconfirmed", outlook });
    } else if (isHeld(zone.id) && !hasHeir(entry, services.get(zone.service))) {
      waits.forZone(entry, { code: "held", outlook: "harmless" });
    } else {
      waits.forZone(entry, { code: "cleanup", outlook: soonIf(home.contact !== "foreign") });
    }
  }
}

function hasHeir({ zone }: ZoneEntry, service: ServiceEntry | undefined): boolean {
  if (service) wake(service);
  return service?.zones.some((heir) => canInherit(zone, heir.zone, heir.report)) === true;
}

function noteAnswering({ waits, warnings }: Workspace, home: SledEntry, awaitsFiles: boolean): void {
  const { name, sled, report } = home;
  if (!hasReconciled(home, sled.generation) || awaitsFiles) {
    waits.forSled(name, { code: "sleds_behind", outlook: "soon" });
  }
  for (const disk of sled.disks) {
    const found = report?.disks.find((other) => other.name === disk.name)?.id;
    if (disk.state === "decommissioned") waits.forSled(name, { code: "decommission", outlook: "soon" });
    if (disk.state === "active" && report && found !== disk.id) {
      warnings.push({ code: "disk_not_found", sled: name, disk: disk.name, swapped: Boolean(found) });
    }
  }
  for (const disk of home.wanted.spec.disks ?? []) {
    if (![...sled.disks, ...(report?.disks ?? [])].some((other) => other.name === disk)) {
      warnings.push({ code: "disk_not_found", sled: name, disk, swapped: false });
    }
  }
  for (const notice of report?.notices ?? []) warnings.push({ code: "agent_notice", sled: name, notice });
}
