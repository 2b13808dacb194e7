import { contains } from "../../base/addresses.ts";
import { cached, lookup } from "../../base/records.ts";
import { sightingOf } from "../../schema/inventory.ts";
import type { MoveCause } from "../../schema/reason.ts";
import type { Outlook } from "../../schema/report.ts";
import { fieldsForcingRestart } from "../../schema/rules/launch.ts";
import type { Revision } from "../../schema/service.ts";
import type { ServiceEntry, ZoneEntry } from "../entries.ts";
import { BRIEF_SILENCE_MS } from "../evidence.ts";
import { hasLabels } from "../placement/berth.ts";
import type { Placer } from "../placement/placer.ts";
import type { Shortfall } from "../placement/shortfall.ts";
import type { Workspace } from "../workspace.ts";

/** One service's turn in a plan. */
export interface Turn {
  readonly workspace: Workspace;
  readonly placer: Placer;
  readonly service: ServiceEntry;
  /** False while it has never started and something that it comes `after` is not up. */
  readonly mayAdd: boolean;
  /** False while its rollout is stopped, or must wait for another's. */
  readonly mayRoll: boolean;
  /** The zones that are out of other services' files because this turn still means to restart them. */
  readonly withdrawn: Set<ZoneEntry>;
}

export interface Assessment {
  /** The fields in which the zone's process differs from what is wanted. */
  readonly restartFields: readonly string[];
  /** Why it cannot stay where it is. */
  readonly move?: MoveCause;
}

const AS_WANTED: Assessment = { restartFields: [] };
const differences = new WeakMap<Revision, WeakMap<Revision, string[]>>();

export function restartFieldsBetween(from: Revision, to: Revision): string[] {
  return cached(
    cached(differences, to, () => new WeakMap()),
    from,
    () => fieldsForcingRestart(from, to),
  );
}

/** How a zone differs from what its service now wants. */
export function assess(
  { workspace, service }: Pick<Turn, "workspace" | "service">,
  entry: ZoneEntry,
): Assessment {
  const { zone, home } = entry;
  const wanted = service.revision;
  const own = zone.revision === service.service.revision ? wanted : workspace.revision(zone.revision);
  let restartFields: readonly string[] = AS_WANTED.restartFields;
  if (own !== wanted) {
    restartFields = restartFieldsBetween(own, wanted);
    // Still on an old revision with nothing to restart for: its new resources did not fit here.
    if (restartFields.length === 0) restartFields = ["resources"];
  }
  const isStranded = own.pool === undefined && zone.address !== home.sled.address;
  if (isStranded) restartFields = [...restartFields, "address"];

  const lostAddress =
    own.pool !== undefined &&
    (wanted.pool === undefined || !contains(workspace.pool(wanted.pool), zone.address));
  let move: MoveCause | undefined;
  if (lostAddress || (wanted.quorum && changesEndpoint(entry, own, wanted, isStranded))) move = "address";
  else if (home.sled.policy === "draining") move = "drain";
  else if (!hasLabels(home, service.service.rules.require_labels)) move = "labels";
  else if (zone.moving) move = "rebalance";
  return move || restartFields.length > 0 ? { restartFields, move } : AS_WANTED;
}

export function isOutdated(turn: Turn, entry: ZoneEntry): boolean {
  const isPlainlyCurrent =
    entry.zone.revision === turn.service.service.revision &&
    (turn.service.revision.pool !== undefined || entry.zone.address === entry.home.sled.address);
  return !isPlainlyCurrent && assess(turn, entry).restartFields.length > 0;
}

/** A cluster knows a member by its endpoint, so a new endpoint takes a new member. */
function changesEndpoint({ zone }: ZoneEntry, own: Revision, wanted: Revision, isStranded: boolean): boolean {
  const port = wanted.quorum?.port ?? "";
  const choice = lookup(wanted.ports, port);
  const keepsPort =
    own.quorum?.port === port && (choice === "auto" || Number(choice) === lookup(zone.ports, port));
  return isStranded || !keepsPort || (own.pool === undefined && wanted.pool !== undefined);
}

/** A zone's data ties it to its sled, unless a quorum will rebuild that data elsewhere. */
export function isPinned({ revision }: ServiceEntry, { zone }: ZoneEntry): boolean {
  return zone.disk_id !== undefined && revision.storage && !revision.quorum;
}

export function reportShortfall({ workspace, service }: Turn, count: number, shortfall: Shortfall): void {
  const { tallies } = shortfall;
  const { inventory, policy } = workspace.input;
  const silent = tallies.find(({ obstacle }) => obstacle === "silent")?.sled;
  const sighting = silent && sightingOf(inventory, silent, lookup(policy.sleds, silent)?.incarnation ?? 0);
  const mayAnswer =
    sighting && sighting.status === "silent" && inventory.time_ms - sighting.since_ms < BRIEF_SILENCE_MS;
  const outlook: Outlook = mayAnswer ? "soon" : shortfall.isPassing ? "blocked" : "operator";
  workspace.waits.add({ code: "no_place", outlook, service: service.name, count, tallies });
}
