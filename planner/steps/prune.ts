import type { PlanContext } from "../context.ts";
import { isEdited } from "../view/entries.ts";

/**
 * Drops the zones that were ready for cleanup in the parent, and that nothing claims. Any sooner,
 * and an executor of the parent could still record a claim for a zone that no blueprint knows.
 */
export function prune({ view, draft }: PlanContext): void {
  const ready = view.expunged.filter(
    (zone) => zone.stage.kind === "gone" && !isEdited(zone) && zone.sled.contact !== "foreign",
  );
  draft.prune(new Set(ready.filter(({ record }) => view.claims.of(record.id).length === 0)));
}
