import type { Zone } from "../../schema/blueprint.ts";
import type { Reason } from "../../schema/reason.ts";
import { produce } from "./produce.ts";

/** `generation` is its sled's first without it. */
export function expungedRecord(record: Zone, generation: number, reason: Reason): Zone {
  return produce(record, (zone) => {
    zone.disposition = "expunged";
    zone.expunged_at = generation;
    zone.reason = reason;
    delete zone.leaving;
    delete zone.moving;
    delete zone.published;
    delete zone.suspended;
    delete zone.files;
  });
}
