import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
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
import type { Operation } from "./operation.ts";
import { presentWaits, propose } from "./planning.ts";
import { findZone } from "./zones.ts";

/** Each generation among them is planned again, which bounds the work. */
const MAX_ZONES = 10;

/** What is to be explained: a whole service, or one zone of it. */
interface Subject {
  readonly service: string;
  readonly zone?: Zone;
}

type Origin = Pick<ZoneExplanation, "placed_in" | "placed_by" | "placement">;

export function explain(context: Context, snapshot: Snapshot, ref: string): Operation<Explanation> {
  return pipe(
    TE.fromEither(findSubject(snapshot, ref)),
    TE.flatMapTask((subject) => () => explainSubject(context, snapshot, subject)),
  );
}

function findSubject({ target, policy }: Snapshot, ref: string): Result<Subject> {
  const isService = lookup(policy.services, ref) !== undefined || lookup(target.services, ref) !== undefined;
  if (isService) return E.right({ service: ref });
  return pipe(
    findZone(target, ref),
    E.map(({ zone }) => ({ service: zone.service, zone })),
    E.orElse((failure) =>
      failure.code === "not_found"
        ? notFound("zone or service", ref, Object.keys(policy.services))
        : E.left(failure),
    ),
  );
}

async function explainSubject(
  context: Context,
  snapshot: Snapshot,
  { service, zone: only }: Subject,
): Promise<Explanation> {
  const { target, inventory, claims } = snapshot;
  const all: Zone[] = only
    ? [only]
    : [...zonesOf(target)].map(({ zone }) => zone).filter((zone) => zone.service === service);
  const origins = await originsOf(context, all.slice(0, MAX_ZONES));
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
      only && "zone_ids" in wait && wait.count === wait.zone_ids.length && !wait.zone_ids.includes(only.id);
    return wait.service === service && !isOthers;
  };
  const waiting = presentWaits(await propose(context, snapshot)).filter(concerns);
  return { service, zones, zone_count: all.length, waiting };
}

/** By zone id. A zone placed in a generation that has left the history gets only that generation's number. */
async function originsOf(context: Context, chosen: readonly Zone[]): Promise<Map<string, Origin>> {
  const origins = new Map<string, Origin>();
  for (const [placed_in, zones] of groupBy(chosen, (zone) => zone.placed_in)) {
    const kept = pipe(
      await loadWithProvenance(context, String(placed_in))(),
      E.getOrElseW(() => undefined),
    );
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
  return origins;
}
