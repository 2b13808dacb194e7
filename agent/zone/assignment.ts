import { digestOf } from "../../base/digest.ts";
import { must } from "../../base/errors.ts";
import { processOf, proofTermsOf } from "../../schema/rules/launch.ts";
import type { Revision } from "../../schema/service.ts";
import type { SledConfig, ZoneConfig } from "../../schema/sled-config.ts";

/** What one generation wants of one zone. */
export interface Assignment {
  readonly generation: number;
  readonly config: ZoneConfig;
  readonly revision: Revision;
  /** The digest of all that its process is started with. */
  readonly launch: string;
  /** The digest of its config files. */
  readonly files: string;
  /** The digest of all that its health is proven against. */
  readonly terms: string;
}

export function assignmentOf({ generation, revisions }: SledConfig, config: ZoneConfig): Assignment {
  const revision = must(revisions[config.revision], "revision");
  return {
    generation,
    config,
    revision,
    launch: digestOf(processOf(config, revision)),
    files: digestOf(config.files ?? {}),
    terms: digestOf(proofTermsOf(revision)),
  };
}

/** Whether a change could mend a failing zone. The same config, sent again, cannot. */
export function earnsFreshTry(last: Assignment, next: Assignment): boolean {
  return last.launch !== next.launch || last.files !== next.files || last.terms !== next.terms;
}
