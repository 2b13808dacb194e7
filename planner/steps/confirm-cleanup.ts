import { must } from "../../base/errors.ts";
import type { Zone } from "../../schema/blueprint.ts";
import type { PlanContext } from "../context.ts";
import { hasReconciled, isEdited, type SledEntry } from "../view/entries.ts";
import type { View } from "../view/view.ts";

/** Marks an expunged zone ready for cleanup, on evidence that it cannot be running. */
export function confirmCleanup({ view, draft }: PlanContext): void {
  const markReady = (record: Zone): void => {
    record.ready_for_cleanup = true;
  };
  for (const zone of view.expunged) {
    const { record, sled, report, stage } = zone;
    if (stage.kind === "gone") continue;
    const generation = must(record.expunged_at, "generation of an expunged zone");
    if (isOff(view, sled)) draft.touchZone(zone, { code: "sled_off" }, markReady);
    else if (!isEdited(zone) && !report && hasReconciled(sled, generation))
      draft.editZone(zone, { code: "confirmed_gone", generation }, markReady);
  }
}

/** Expunging a silent sled is the operator's word that it is off. Earlier silence does not count. */
function isOff({ input }: View, { record, wanted, report, sighting }: SledEntry): boolean {
  if (record.policy !== "expunged" || input.inventory.policy_version < (wanted.expunged_in ?? 0))
    return false;
  // An answer from another machine under this name, or from a wiped one, says the same.
  const isAbsent = !report || (!report.stored && report.zones.length === 0);
  return isAbsent && sighting !== undefined;
}
