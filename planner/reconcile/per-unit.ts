import { groupBy, lookup } from "../../base/records.ts";
import type { Disk } from "../../schema/blueprint.ts";
import { isStaying, type SledEntry, type ZoneEntry } from "../entries.ts";
import { hasLabels, holdsRoom } from "../placement/berth.ts";
import { isAllowed } from "../placement/room.ts";
import { Shortfall } from "../placement/shortfall.ts";
import { withinRestartBudget } from "./restart-budget.ts";
import { restartInPlace } from "./restart-in-place.ts";
import { assess, isPinned, reportShortfall, type Turn } from "./turn.ts";

const WHOLE_SLED = [undefined];

/** Keeps one zone on every sled, or on every disk, that has the labels. */
export function reconcilePerUnit(turn: Turn, unit: "sled" | "disk"): void {
  const { workspace, placer, service } = turn;
  const { require_labels } = service.service.rules;
  const bySled = groupBy(service.zones, ({ home }) => home);
  const shortfall = new Shortfall(service);
  const kept: ZoneEntry[] = [];
  let unplaced = 0;

  for (const home of workspace.sleds) {
    const here = bySled.get(home) ?? [];
    const isWanted =
      home.sled.policy !== "draining" && home.sled.policy !== "expunged" && hasLabels(home, require_labels);
    const slots: readonly (Disk | undefined)[] =
      unit === "sled" ? WHOLE_SLED : home.sled.disks.filter(({ state }) => state === "active");
    const surplus = here.filter(isStaying);
    for (const disk of slots) {
      const fills = ({ zone }: ZoneEntry): boolean => disk === undefined || zone.disk_id === disk.id;
      const [occupant] = surplus.some(fills) ? surplus.splice(surplus.findIndex(fills), 1) : [];
      if (occupant && (isWanted || !leaveUnwantedSled(turn, occupant))) kept.push(occupant);
      if (!isWanted || (disk && !occupant && !isAllowed(home, disk))) continue;
      service.wanted++;
      // The slot's last zone must be gone first, or the sled would run two.
      if (occupant || !turn.mayAdd || here.some((entry) => fills(entry) && holdsRoom(entry.zone))) continue;
      if (!placer.addOn(service, home, disk, { code: "one_per", unit }, shortfall)) unplaced++;
    }
    for (const entry of surplus) workspace.retire(entry, { code: "not_wanted_here", cause: "surplus" });
  }

  for (const [name, obstacle] of placer.absentees()) {
    const { policy, spec } = lookup(workspace.input.policy.sleds, name) ?? {};
    const matches = Object.entries(require_labels).every(
      ([key, value]) => lookup(spec?.labels ?? {}, key) === value,
    );
    if (policy === "draining" || !matches) continue;
    service.wanted++;
    unplaced++;
    shortfall.add(obstacle, name);
  }
  if (unplaced > 0) reportShortfall(turn, unplaced, shortfall);
  if (turn.mayRoll) update(turn, kept);
}

/** Returns whether the zone went. On a draining sled it goes last, since replicas may depend on it. */
function leaveUnwantedSled({ workspace, service }: Turn, entry: ZoneEntry): boolean {
  const cause = entry.home.sled.policy === "draining" ? "drain" : "labels";
  if (isPinned(service, entry)) {
    workspace.waits.forZone(entry, { code: "data_pinned", outlook: "operator", cause });
  } else if (cause === "drain" && hasReplicas(entry.home)) {
    workspace.waits.forZone(entry, { code: "drains_last", outlook: "blocked" });
  } else {
    workspace.retire(entry, { code: "not_wanted_here", cause });
  }
  return !isStaying(entry);

  function hasReplicas({ zones }: SledEntry): boolean {
    return zones.some(
      ({ zone }) => holdsRoom(zone) && !workspace.services.get(zone.service)?.service.rules.per,
    );
  }
}

function update(turn: Turn, zones: readonly ZoneEntry[]): void {
  const { workspace, placer, service } = turn;
  const outdated: ZoneEntry[] = [];
  const readdressed: ZoneEntry[] = [];
  for (const entry of zones) {
    const { restartFields, move } = assess(turn, entry);
    if (move !== "address" && restartFields.length > 0) outdated.push(entry);
    else if (move === "address" && !isPinned(service, entry)) readdressed.push(entry);
    else if (move === "address")
      workspace.waits.forZone(entry, { code: "data_pinned", outlook: "operator", cause: move });
  }
  restartInPlace(turn, outdated);
  // A zone never changes its pool address, so these go, and the next plans fill their slots.
  withinRestartBudget(workspace, service, readdressed, "address", (entry) => {
    const { pool } = service.revision;
    const obstacle = pool !== undefined && !placer.addresses.peek(pool) && placer.addresses.whyNone(pool);
    if (obstacle) workspace.waits.forZone(entry, { code: "cannot_restart", outlook: "operator", obstacle });
    else
      workspace.retire(entry, { code: "replaced", cause: "address", failing: entry.condition === "failing" });
    return !obstacle;
  });
}
