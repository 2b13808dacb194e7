import type { PlanContext } from "../context.ts";
import type { Placer } from "../placement/placer.ts";
import { isStaying, type ServiceEntry } from "../view/entries.ts";

/** Marks the fewest zones whose moving evens out each service. They then move like any others, within limits. */
export function markRebalance({ view, draft }: PlanContext, placer: Placer): void {
  if (!view.input.rebalance) return;
  // Each service's new places stay taken until all have chosen, so that no two count on the same room.
  const moves = [...view.services.values()]
    .filter(mayRebalance)
    .flatMap((service) => [...placer.evenOut(service)]);
  placer.release(moves.map(([, slot]) => slot));
  for (const [zone] of moves) {
    draft.editZone(zone, { code: "marked_to_move" }, (record) => {
      record.moving = true;
    });
  }
}

/** A service that is already on the move will be placed afresh anyway. */
function mayRebalance({ record, revision, zones }: ServiceEntry): boolean {
  const staying = zones.filter(isStaying);
  return (
    (!revision.spec.storage || revision.spec.quorum !== undefined) &&
    staying.length === record.rules.replicas &&
    staying.every((zone) => !zone.record.moving && zone.revision === revision)
  );
}
