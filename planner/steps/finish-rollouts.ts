import type { ReconcileContext } from "../context.ts";
import { isCurrent, isProven, isStaying } from "../view/entries.ts";

/** Ends each rollout whose zones are all proven on its revision. Nothing is then left to fall back on. */
export function finishRollouts({ draft, rollouts }: ReconcileContext): void {
  for (const { service, wanted } of rollouts.values()) {
    const { fallback, failing, stalled } = service.record;
    if (!fallback && !failing && !stalled) continue;
    const staying = service.zones.filter(isStaying);
    const hasFinished =
      (staying.length > 0 || wanted === 0) &&
      staying.every((zone) => isProven(zone) && isCurrent(zone, service)) &&
      service.tally.stopping === 0;
    if (!hasFinished) continue;
    draft.editService(service, (record) => {
      delete record.fallback;
      delete record.failing;
      delete record.stalled;
    });
  }
}
