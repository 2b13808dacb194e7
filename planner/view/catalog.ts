import { digestOf, digestOfText } from "../../base/digest.ts";
import { must } from "../../base/errors.ts";
import { cached, same } from "../../base/records.ts";
import type { Blueprint, Sled } from "../../schema/blueprint.ts";
import type { Revision } from "../../schema/service.ts";
import type { PlanIndex } from "../plan-index.ts";
import { RevisionEntry } from "./revision-entry.ts";
import { contentsOf, type SledContents } from "./sled-contents.ts";

/** Revisions and rendered files by digest: a blueprint's, and those that a plan has made since. */
export class Catalog {
  readonly #revisions = new Map<string, RevisionEntry>();
  readonly #newFiles = new Map<string, string>();
  readonly #fileDigests = new Map<string, string>();

  constructor(
    private readonly blueprint: Blueprint,
    private readonly index: PlanIndex,
  ) {}

  readonly revision = (digest: string): RevisionEntry =>
    this.#revisions.get(digest) ?? this.#enter(digest, must(this.blueprint.revisions[digest], "revision"));

  /** `likely` is a digest that it probably has, which saves working that out. */
  addRevision(spec: Revision, likely?: string): RevisionEntry {
    if (likely && same(this.revision(likely).spec, spec)) return this.revision(likely);
    const digest = digestOf(spec);
    return this.#revisions.get(digest) ?? this.#enter(digest, this.blueprint.revisions[digest] ?? spec);
  }

  file(digest: string): string {
    return must(this.blueprint.files[digest] ?? this.#newFiles.get(digest), "file");
  }

  /** Returns its digest. */
  readonly addFile = (text: string): string => {
    const digest = cached(this.#fileDigests, text, digestOfText);
    this.#newFiles.set(digest, text);
    return digest;
  };

  contentsOf(record: Sled): SledContents {
    return cached(this.index.derived.contents, record, () => contentsOf(record, this.revision));
  }

  #enter(digest: string, spec: Revision): RevisionEntry {
    const entry = cached(this.index.derived.revisions, spec, () => new RevisionEntry(digest, spec));
    this.#revisions.set(digest, entry);
    return entry;
  }
}
