import type { MoveCause } from "../../schema/reason.ts";
import type { PlanContext } from "../context.ts";
import type { ZoneEntry } from "../view/entries.ts";
import type { Rollout } from "../view/rollout.ts";

/** Says why the gate left a zone as it is: for the budget, or because the revision is not worth trading it for. */
export function noteHeldBack(
  { notes }: PlanContext,
  { blocker, verdict, isTried }: Rollout,
  zone: ZoneEntry,
  cause: MoveCause,
  isForRevision: boolean,
): void {
  // Every other blocker has a wait of its own, for the whole service.
  if (isForRevision && blocker && blocker.kind !== "failing") return;
  const revision = isForRevision && verdict !== "proven" ? verdict : undefined;
  const isAbandoned = revision === "failing" && !isTried;
  notes.zoneWaits(zone, {
    code: "budget",
    outlook: isAbandoned ? "operator" : "blocked",
    cause,
    ...(revision && { revision }),
  });
}
