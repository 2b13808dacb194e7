import { type Blueprint, type Sled, type Zone, zonesOf } from "../schema/blueprint.ts";
import type { Claim } from "../schema/claim.ts";
import { type Collection, reportOf, type SledReport, type ZoneReport } from "../schema/inventory.ts";
import type { SledConfig } from "../schema/sled-config.ts";
import { claimFor, claimTableOf, contentsOfSleds } from "./claims.ts";
import { PlanIndex } from "./plan-index.ts";
import { Catalog } from "./view/catalog.ts";

// What executing a blueprint means. The executor and the simulator both decide here, and differ
// only in where they write.

/** The id given to a machine that has lost its ledger, when the target has forgotten it too. */
const NO_SLED = "00000000-0000-0000-0000-000000000000";

export interface ClaimChanges {
  readonly remove: readonly Claim[];
  /** A claim that stays but changes hands is in both lists. */
  readonly add: readonly Claim[];
}

/** Claims are recorded only for zones that are not ready for cleanup, or a released one could come back. */
export function claimsToRecord(
  blueprint: Blueprint,
  claims: readonly Claim[],
  index = new PlanIndex(),
): ClaimChanges {
  const table = claimTableOf(claims, index);
  const { unclaimed } = table.compareWith(contentsOfSleds(blueprint, index));
  return { remove: [], add: unclaimed.filter(({ address }) => !table.addresses.has(address)).map(claimFor) };
}

/** Frees the addresses of zones that are ready for cleanup, and passes their holds to a running sibling. */
export function claimsToRelease(
  blueprint: Blueprint,
  claims: readonly Claim[],
  inventory: Collection,
  index = new PlanIndex(),
): ClaimChanges {
  const remove: Claim[] = [];
  const add: Claim[] = [];
  for (const zone of goneZonesOf(blueprint, index)) {
    for (const claim of claimTableOf(claims, index).of(zone.id)) {
      const heir = claim.kind === "hold" ? heirOf(zone, blueprint, inventory) : undefined;
      if (claim.kind === "address" || heir) remove.push(claim);
      if (heir) add.push({ ...claim, zone_id: heir.id });
    }
  }
  return { remove, add };
}

function goneZonesOf(blueprint: Blueprint, index: PlanIndex): Zone[] {
  const catalog = new Catalog(blueprint, index);
  const gone: Zone[] = [];
  for (const sled of Object.values(blueprint.sleds)) {
    for (const at of catalog.contentsOf(sled).expunged)
      if (sled.zones[at]?.ready_for_cleanup) gone.push(sled.zones[at]);
  }
  return gone;
}

function heirOf(gone: Zone, blueprint: Blueprint, inventory: Collection): Zone | undefined {
  for (const { sledName, sled, zone } of zonesOf(blueprint)) {
    if (zone.service !== gone.service) continue;
    const report = reportOf(inventory, sledName, sled.incarnation)?.zones.find(({ id }) => id === zone.id);
    if (canInherit(gone, zone, report)) return zone;
  }
  return undefined;
}

export function canInherit(gone: Zone, heir: Zone, report: ZoneReport | undefined): boolean {
  const isSibling = heir.service === gone.service && heir.incarnation === gone.incarnation;
  return isSibling && heir.disposition === "in_service" && report?.state === "running";
}

export interface Decommissioned {
  readonly id: string;
  readonly kind: "sled" | "disk";
  readonly sled: string;
  readonly name: string;
}

export function decommissionedIn(blueprint: Blueprint): Decommissioned[] {
  const found: Decommissioned[] = [];
  for (const [sled, { id, state, disks }] of Object.entries(blueprint.sleds)) {
    for (const disk of disks)
      if (disk.state === "decommissioned") found.push({ id: disk.id, kind: "disk", sled, name: disk.name });
    if (state === "decommissioned") found.push({ id, kind: "sled", sled, name: sled });
  }
  return found;
}

/**
 * The config that stops whatever an expunged sled still runs: the one choice made outside the
 * planner, since only the sled knows its generation. While the target has a `record` of the sled, the
 * planner waits for it to reach that record's generation.
 */
export function evictionOf(report: SledReport, record: Sled | undefined): SledConfig | undefined {
  const held = report.stored;
  // Until a target has expunged it too, its zones are still that target's.
  if ((record && record.policy !== "expunged") || (!held && report.zones.length === 0)) return undefined;
  const floor = record?.generation ?? 0;
  const isStopping = report.zones.every(({ state }) => state === "stopping");
  const hasHeard = held && held.generation >= floor && report.reconciled_generation >= held.generation;
  if (hasHeard && isStopping) return undefined;
  const generation = Math.max((held?.generation ?? 0) + 1, floor);
  return {
    format: 1,
    sled_id: held?.sled_id ?? record?.id ?? NO_SLED,
    sled_name: report.sled_name,
    generation,
    disks: [],
    zones: [],
    revisions: {},
  };
}
