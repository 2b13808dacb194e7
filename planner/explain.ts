import { compareText } from "../base/records.ts";
import type { Work } from "../base/work.ts";
import type { Blueprint } from "../schema/blueprint.ts";
import type { Placement, Rival } from "../schema/explanation.ts";
import type { PlanInput } from "../schema/plan-input.ts";
import type { Berth } from "./placement/berth.ts";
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
  const placements = new Map<string, Placement>();
  const { blueprint } = yield* planning(parent, input, seed, (entry, berths, judge) => {
    if (!zoneIds.has(entry.zone.id)) return;
    const winner = berths.find(({ home }) => home === entry.home) as Berth;
    const kinInDomain = judge(winner).kinInDomain;
    const rivals = berths
      .filter((berth) => berth !== winner && berth.home.sled.policy !== "expunged")
      .map((berth): Rival => {
        const verdict = judge(berth);
        const lost_on =
          verdict.kinInDomain > kinInDomain
            ? "domain"
            : berth.kin > winner.kin
              ? "sled"
              : berth.load > winner.load || berth.zones > winner.zones
                ? "load"
                : "name";
        return verdict.obstacle
          ? { sled: berth.home.name, obstacle: verdict.obstacle }
          : { sled: berth.home.name, lost_on };
      })
      .sort((a, b) => compareText(a.sled, b.sled));
    placements.set(entry.zone.id, {
      reason: entry.zone.reason,
      rivals: rivals.slice(0, MAX_RIVALS),
      rival_count: rivals.length,
    });
  });
  for (const sled of Object.values(blueprint.sleds)) {
    for (const { id, reason } of sled.zones) {
      if (zoneIds.has(id) && !placements.has(id)) placements.set(id, { reason, rivals: [], rival_count: 0 });
    }
  }
  return placements;
}
