import type { Zone } from "../../schema/blueprint.ts";
import type { ServiceEntry, SledEntry } from "../view/entries.ts";
import type { RevisionEntry } from "../view/revision-entry.ts";

/** What a zone is to be placed for. */
export interface Demand {
  readonly service: ServiceEntry;
  readonly revision: RevisionEntry;
}

/** The ports and disk that a zone would have on one sled. */
export type Fit = Pick<Zone, "ports" | "disk_id">;

/** A place that placement has set aside for a new zone, and the id that the zone gets. */
export interface Slot extends Fit {
  readonly id: string;
  readonly sled: SledEntry;
  readonly revision: RevisionEntry;
  readonly address: string;
}
