import { compareText, lookup, sizeOf } from "../../base/records.ts";
import type { Disk, Sled } from "../../schema/blueprint.ts";
import { addressOf } from "../../schema/fleet.ts";
import { type SledReport, sightingOf } from "../../schema/inventory.ts";
import { type PolicySled, sledsInOrder } from "../../schema/policy.ts";
import { adoptConfig } from "../adopt-config.ts";
import type { SledEntry } from "../entries.ts";
import type { Workspace } from "../workspace.ts";

/** What each record is known to agree with already. All three are immutable, so that stays true. */
const upToDate = new WeakMap<Sled, { wanted: PolicySled; report: SledReport | undefined }>();

/**
 * Brings each sled's record up to date with the policy and with what its agent reports. A sled
 * enters the blueprint when it first answers, and leaves once its decommissioning is on record.
 */
export function takeUpSleds(workspace: Workspace): void {
  const { parent, input } = workspace;
  const recorded = new Set(input.decommissioned_ids);
  const foreign = new Set(input.foreign_sleds);
  const offered = new Map(input.adopt.map((config) => [config.sled_name, config]));
  let unmet = sizeOf(parent.sleds);
  for (const [name, wanted] of sledsInOrder(input.policy)) {
    const sighting = sightingOf(input.inventory, name, wanted.incarnation);
    const report = sighting?.status === "answered" ? sighting.report : undefined;
    const facts = { name, wanted, inParent: lookup(parent.sleds, name), sighting };
    const isExpunged = wanted.policy === "expunged";
    let sled = facts.inParent;
    if (sled) unmet--;
    if (sled && recorded.has(sled.id)) sled = undefined;
    if (!sled && (isExpunged || !report)) continue;

    const config = foreign.has(name) && !isExpunged ? offered.get(name) : undefined;
    const isForeign = foreign.has(name) && !isExpunged && !config;
    if (!sled && isForeign) continue;
    sled ??= {
      id: workspace.random.id(),
      generation: 0,
      state: "active",
      disks: [],
      zones: [],
      ...settingsOf(wanted, report as SledReport),
    };
    const contact = isForeign ? "foreign" : report ? "answering" : "silent";
    const home = config
      ? adoptConfig(workspace, facts, sled, config)
      : workspace.addSled(facts, sled, contact);
    const known = upToDate.get(sled);
    if (known?.wanted === wanted && known.report === report && recorded.size === 0 && !config) continue;
    workspace.editSled(home, { ...settingsOf(wanted, home.report ?? sled), disks: disksOf(home, recorded) });
    if (!home.edited && !isForeign) upToDate.set(sled, { wanted, report });
  }
  if (unmet > 0) throw new Error("the parent has a sled that the policy lacks");
}

function settingsOf(
  { spec, incarnation, policy }: PolicySled,
  known: Pick<Sled, "resources" | "port_range">,
): Omit<Sled, "id" | "generation" | "state" | "disks" | "zones"> {
  return {
    incarnation,
    policy,
    agent: spec.agent,
    token_version: spec.token_version,
    address: addressOf(spec),
    labels: spec.labels,
    resources: {
      cpu: spec.resources.cpu ?? known.resources.cpu,
      memory: spec.resources.memory ?? known.resources.memory,
    },
    port_range: known.port_range,
  };
}

function disksOf({ sled, wanted, report }: SledEntry, recorded: ReadonlySet<string>): Disk[] {
  const isAllowed = (name: string): boolean => wanted.spec.disks?.includes(name) ?? true;
  const isExpunged = (id: string): boolean =>
    wanted.policy === "expunged" || wanted.expunged_disk_ids.includes(id);
  const disks = sled.disks
    .filter(({ id }) => !recorded.has(id))
    .map(
      (disk): Disk =>
        disk.state === "active" && isExpunged(disk.id) ? { ...disk, state: "expunged" } : disk,
    )
    .filter(
      ({ id, name, state }) =>
        state !== "active" || isAllowed(name) || sled.zones.some(({ disk_id }) => disk_id === id),
    );
  for (const { id, name } of report?.disks ?? []) {
    // Another identity under a known name is a swapped disk. It waits until the old one is gone.
    const isKnown = disks.some((disk) => disk.id === id || disk.name === name);
    if (id && !isKnown && isAllowed(name) && !isExpunged(id)) disks.push({ id, name, state: "active" });
  }
  return disks.sort((a, b) => compareText(a.name, b.name));
}
