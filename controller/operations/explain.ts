import { isLeft, right } from "fp-ts/lib/Either.js";
import { groupBy, lookup } from "../../base/records.ts";
import type { Snapshot } from "../../db/snapshot.ts";
import { explainPlacements } from "../../planner/explain.ts";
import { BlueprintHeader, type Zone, zonesOf } from "../../schema/blueprint.ts";
import type { Explanation, ZoneExplanation } from "../../schema/explanation.ts";
import { notFound, type Result } from "../../schema/failure.ts";
import type { Wait } from "../../schema/report.ts";
import { zoneViews } from "../../schema/zone-view.ts";
import { finishInSlices } from "../../system/finish-in-slices.ts";
import type { Context } from "../context.ts";
import { loadWithProvenance } from "./blueprints.ts";
import { presentWaits, propose } from "./planning.ts";
import { findZone } from "./zones.ts";

/** Each generation among them is planned again, which bounds the work. */
const MAX_ZONES = 10;

export async function explain(
  context: Context,
  snapshot: Snapshot,
  subject: string,
): Promise<Result<Explanation>> {
  const { target, policy, inventory, claims } = snapshot;
  const isService =
    lookup(policy.services, subject) !== undefined || lookup(target.services, subject) !== undefined;
  const one = isService ? undefined : findZone(target, subject);
  if (one && isLeft(one))
    return one.left.code === "not_found"
      ? notFound("zone or service", subject, Object.keys(policy.services))
      : one;
  const service = one?.right.zone.service ?? subject;
  const all: Zone[] = one
    ? [one.right.zone]
    : [...zonesOf(target)].map(({ zone }) => zone).filter((zone) => zone.service === service);
  const chosen = all.slice(0, MAX_ZONES);

  const origins = new Map<string, Pick<ZoneExplanation, "placed_in" | "placed_by" | "placement">>();
  for (const [placed_in, zones] of groupBy(chosen, (zone) => zone.placed_in)) {
    const stored = await loadWithProvenance(context, String(placed_in));
    const kept = isLeft(stored) ? undefined : stored.right;
    const placements =
      kept &&
      (await finishInSlices(
        explainPlacements(kept.parent, kept.input, kept.seed, new Set(zones.map(({ id }) => id))),
      ));
    for (const { id } of zones)
      origins.set(id, {
        placed_in,
        placed_by: kept && BlueprintHeader.parse(kept.row),
        placement: placements?.get(id),
      });
  }
  const zones = [...zoneViews(target, inventory, ({ id }) => origins.has(id))].map(
    (zone): ZoneExplanation => ({
      zone,
      placed_in: 1,
      ...origins.get(zone.id),
      claims: claims.filter(({ zone_id }) => zone_id === zone.id),
    }),
  );

  const concerns = (wait: Wait): boolean => {
    if (!("service" in wait)) return wait.sleds.some((sled) => zones.some(({ zone }) => zone.sled === sled));
    const isOthers =
      one &&
      "zone_ids" in wait &&
      wait.count === wait.zone_ids.length &&
      !wait.zone_ids.includes(one.right.zone.id);
    return wait.service === service && !isOthers;
  };
  const waiting = presentWaits(await propose(context, snapshot)).filter(concerns);
  return right({ service, zones, zone_count: all.length, waiting });
}
