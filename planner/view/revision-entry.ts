import { isLeft } from "fp-ts/lib/Either.js";
import { cached, same, sortedEntries } from "../../base/records.ts";
import { fieldsForcingRestart, proofTermsOf } from "../../schema/rules/launch.ts";
import { type Loop, parseTemplate, type Template } from "../../schema/rules/template.ts";
import type { Revision } from "../../schema/service.ts";
import { type Amount, amountOf } from "./amount.ts";

export interface FileTemplate {
  readonly name: string;
  readonly reloads: boolean;
  readonly template: Template;
}

/** One `{{#each}}` of a template. */
export interface List {
  readonly loop: Loop;
  /** Whether a new value reaches the process by a signal. If not, it takes a new process. */
  readonly reloads: boolean;
}

/** What it takes for a zone to go from one revision to another. */
export interface RevisionChange {
  /** The settings that need a new process. */
  readonly restartFields: readonly string[];
  /** Whether its health must be proven anew: after a restart, and under another check or template. */
  readonly needsProof: boolean;
}

/** The zones of one service on one revision. There is one object for each, so it can stand as a key. */
export interface Cohort {
  readonly service: string;
  readonly incarnation: number;
  readonly revision: RevisionEntry;
}

const NO_CHANGE: RevisionChange = { restartFields: [], needsProof: false };

/** A revision, with what follows from it alone. */
export class RevisionEntry {
  readonly needs: Amount;
  readonly files: readonly FileTemplate[];
  readonly lists: readonly List[];
  /** In the order of their names, with the number of each that is fixed. */
  readonly ports: readonly { readonly name: string; readonly fixed: number | undefined }[];
  readonly fixedPorts: readonly number[];
  readonly #changes = new Map<string, RevisionChange>();
  readonly #cohorts = new Map<string, Cohort[]>();

  constructor(
    readonly digest: string,
    readonly spec: Revision,
  ) {
    this.needs = amountOf(spec.resources);
    this.files = sortedEntries(spec.files).map(([name, file]) => {
      const template = parseTemplate(file.template);
      if (isLeft(template)) throw new Error(`the template of ${name} was not checked: it ${template.left}`);
      return { name, reloads: file.reload !== undefined, template: template.right };
    });
    this.lists = this.files.flatMap(({ template, reloads }) =>
      template.flatMap((loop) => (loop.kind === "loop" ? [{ loop, reloads }] : [])),
    );
    this.ports = sortedEntries(spec.ports).map(([name, choice]) => ({
      name,
      fixed: choice === "auto" ? undefined : Number(choice),
    }));
    this.fixedPorts = this.ports.flatMap(({ fixed }) => fixed ?? []);
  }

  cohortOf({ service, incarnation }: Omit<Cohort, "revision">): Cohort {
    const cohorts = cached(this.#cohorts, service, () => []);
    for (const cohort of cohorts) if (cohort.incarnation === incarnation) return cohort;
    const cohort = { service, incarnation, revision: this };
    cohorts.push(cohort);
    return cohort;
  }

  changeTo(other: RevisionEntry): RevisionChange {
    if (other === this) return NO_CHANGE;
    return cached(this.#changes, other.digest, () => ({
      restartFields: fieldsForcingRestart(this.spec, other.spec),
      needsProof: !same(proofTermsOf(this.spec), proofTermsOf(other.spec)),
    }));
  }

  /** Whether a zone's health on one of the two says all about its health on the other. */
  provesSameAs(other: RevisionEntry): boolean {
    return !this.changeTo(other).needsProof;
  }
}
