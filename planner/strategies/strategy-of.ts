import type { ServiceEntry } from "../view/entries.ts";
import type { Strategy } from "./intent.ts";
import { perUnit } from "./per-unit.ts";
import { quorum } from "./quorum.ts";
import { replicas } from "./replicas.ts";

export function strategyOf({ record, revision }: ServiceEntry): Strategy {
  if (revision.spec.quorum) return quorum;
  return record.rules.per ? perUnit : replicas;
}
