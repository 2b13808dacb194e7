import type { Work } from "../base/work.ts";
import { type Blueprint, zonesOf } from "../schema/blueprint.ts";
import type { Placement, Rival } from "../schema/explanation.ts";
import type { PlanInput } from "../schema/plan-input.ts";
import type { Candidate } from "./placement/candidate.ts";
import type { PlacementWatcher } from "./placement/placer.ts";
import { planning } from "./plan.ts";

const MAX_RIVALS = 20;

/**
 * Plans a blueprint again and watches each of these zones being placed. Nothing has to be stored for
 * this, because the same inputs give the same plan.
 */
export function* explainPlacements(
  parent: Blueprint,
  input: PlanInput,
  seed: string,
  zoneIds: ReadonlySet<string>,
): Work<Map<string, Placement>> {
  const losers = new Map<string, Rival[]>();
  const watcher: PlacementWatcher = ({ id, sled }, candidates, judge) => {
    if (!zoneIds.has(id)) return;
    const winner = candidates[sled.position] as Candidate;
    const rivals = candidates
      .filter((other) => other !== winner && other.sled.record.policy !== "expunged")
      .map((other): Rival => {
        const { obstacle, siblingsInDomain } = judge(other);
        if (obstacle) return { sled: other.sled.name, obstacle };
        const lost_on = siblingsInDomain > judge(winner).siblingsInDomain ? "domain" : lostOn(other, winner);
        return { sled: other.sled.name, lost_on };
      });
    losers.set(id, rivals);
  };
  const { blueprint } = yield* planning(parent, input, seed, { watcher });
  const placements = new Map<string, Placement>();
  for (const { zone } of zonesOf(blueprint)) {
    const rivals = losers.get(zone.id) ?? [];
    if (zoneIds.has(zone.id))
      placements.set(zone.id, {
        reason: zone.reason,
        rivals: rivals.slice(0, MAX_RIVALS),
        rival_count: rivals.length,
      });
  }
  return placements;
}

function lostOn(loser: Candidate, winner: Candidate): Rival["lost_on"] {
  if (loser.siblings > winner.siblings) return "sled";
  return loser.load > winner.load || loser.zones > winner.zones ? "load" : "name";
}
