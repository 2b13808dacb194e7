import { sightingOf } from "../../schema/inventory.ts";
import type { PlanContext, ReconcileContext } from "../context.ts";
import { soonIf } from "../notes.ts";
import { amountOf, NOTHING, shortageOf } from "../view/amount.ts";
import { awaitsFiles, BRIEF_SILENCE_MS, hasReconciled, type SledEntry } from "../view/entries.ts";

/** Says which sleds stand between this blueprint and a converged fleet, and what is amiss with any. */
export function noteSleds(context: ReconcileContext): void {
  const { view, notes, rollouts } = context;
  const foreign = new Set(view.input.foreign_sleds);
  const awaitingFiles = new Set<SledEntry>();
  for (const { service } of rollouts.values())
    for (const zone of service.zones) if (awaitsFiles(zone)) awaitingFiles.add(zone.sled);

  // Both lists are in the order of names, and the policy's has every name.
  let next = 0;
  for (const [name, wanted] of view.wantedSleds) {
    const sled = view.sleds[next]?.name === name ? view.sleds[next++] : undefined;
    const sighting = sled?.sighting ?? sightingOf(view.input.inventory, name, wanted.incarnation);
    if (wanted.policy === "expunged") {
      noteRunningAnyway(
        context,
        name,
        sighting?.status === "answered" ? sighting.report.zones.length : 0,
        foreign.has(name),
      );
      if (sled?.record.state === "decommissioned")
        notes.sledWaits(name, { code: "decommission", outlook: "soon" });
    } else if (!sighting) {
      notes.sledWaits(name, { code: "sleds_uncollected", outlook: "soon" });
    } else if (sighting.status === "silent") {
      const outlook = sled?.zones.length
        ? soonIf(view.nowMs - sighting.since_ms < BRIEF_SILENCE_MS)
        : "harmless";
      notes.sledWaits(name, { code: "sleds_silent", outlook, error: sighting.message });
    } else if (sled ? sled.contact === "foreign" : foreign.has(name)) {
      notes.sledWaits(name, { code: "sleds_foreign", outlook: "operator" });
    } else if (sled) {
      if (!hasReconciled(sled, sled.record.generation) || awaitingFiles.has(sled))
        notes.sledWaits(name, { code: "sleds_behind", outlook: "soon" });
      noteDisks(context, sled);
      for (const notice of sled.report?.notices ?? [])
        notes.warnings.push({ code: "agent_notice", sled: name, notice });
    }
    if (sled && wanted.policy !== "expunged") noteCapacity(context, sled);
  }
}

function noteRunningAnyway({ notes }: PlanContext, sled: string, zones: number, is_foreign: boolean): void {
  if (zones === 0) return;
  notes.warnings.push({ code: "expunged_sled_answers", sled, zones, is_foreign });
  notes.sledWaits(sled, {
    code: is_foreign ? "sleds_foreign" : "sleds_behind",
    outlook: soonIf(!is_foreign),
  });
}

function noteDisks({ notes }: PlanContext, { name: sled, record, report, wanted }: SledEntry): void {
  for (const disk of record.disks) {
    const found = report?.disks.find((other) => other.name === disk.name)?.id;
    if (disk.state === "decommissioned") notes.sledWaits(sled, { code: "decommission", outlook: "soon" });
    if (disk.state === "active" && report && found !== disk.id)
      notes.warnings.push({ code: "disk_not_found", sled, disk: disk.name, swapped: Boolean(found) });
  }
  for (const disk of wanted.spec.disks ?? []) {
    if (![...record.disks, ...(report?.disks ?? [])].some((other) => other.name === disk))
      notes.warnings.push({ code: "disk_not_found", sled, disk, swapped: false });
  }
}

/** Placement never overfills a sled, but one can shrink under its zones. */
function noteCapacity({ view, notes }: PlanContext, sled: SledEntry): void {
  const has = amountOf(sled.record.resources);
  if (!shortageOf(has, NOTHING, sled.contents, NOTHING)) return;
  const used = view.usageOf(sled);
  const warning = { code: "over_capacity", sled: sled.name } as const;
  if (used.milliCpu > has.milliCpu)
    notes.warnings.push({
      ...warning,
      resource: "cpu",
      used: used.milliCpu / 1000,
      has: has.milliCpu / 1000,
    });
  if (used.memory > has.memory)
    notes.warnings.push({ ...warning, resource: "memory", used: used.memory, has: has.memory });
}
