import { cached, lookup } from "../../base/records.ts";
import { millisecondsOf } from "../../base/units.ts";
import type { Blueprint, Service } from "../../schema/blueprint.ts";
import type { PlanInput } from "../../schema/plan-input.ts";
import type { Catalog } from "./catalog.ts";
import type { Standard } from "./evidence.ts";
import type { RevisionEntry } from "./revision-entry.ts";

/** What each service's zones are judged by. No edit of a plan changes that. */
export class Standards {
  readonly #known = new Map<string, Map<RevisionEntry, Standard>>();

  constructor(
    private readonly parent: Blueprint,
    private readonly input: PlanInput,
    private readonly catalog: Catalog,
    /** The digests of the revisions that a service's zones are on. */
    private readonly revisionsOf: (service: string) => readonly string[],
  ) {}

  for(service: string, revision: RevisionEntry): Standard {
    const known = cached(this.#known, service, () => new Map());
    return known.get(revision) ?? cached(known, revision, () => this.#workOut(service, revision));
  }

  #workOut(service: string, revision: RevisionEntry): Standard {
    const before = lookup(this.parent.services, service);
    const { update } = lookup(this.input.policy.services, service)?.spec ?? before?.rules ?? {};
    return {
      nowMs: this.input.inventory.time_ms,
      minHealthyMs: update ? millisecondsOf(update.min_healthy) : 0,
      deadlineMs: update ? millisecondsOf(update.deadline) : 0,
      check: revision.spec.health,
      rollout: before ? this.#rolloutOf(service, before, revision) : "finished",
    };
  }

  #rolloutOf(
    service: string,
    { fallback, revision: wanted }: Service,
    revision: RevisionEntry,
  ): Standard["rollout"] {
    const isLike = (digest: string): boolean => revision.provesSameAs(this.catalog.revision(digest));
    if (fallback) return isLike(fallback) ? "finished" : "unfinished";
    return isLike(wanted) && this.revisionsOf(service).every(isLike) ? "finished" : "unknown";
  }
}
