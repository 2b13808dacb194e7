import { right } from "fp-ts/lib/Either.js";
import type { Selectable } from "kysely";
import { listSome } from "../base/text.ts";
import type { HistoryEntry } from "../schema/api/views.ts";
import type { Blueprint } from "../schema/blueprint.ts";
import { fail, type Result } from "../schema/failure.ts";
import type { Report } from "../schema/report.ts";
import { BLUEPRINT } from "./layouts.ts";
import { type Node, treeOf } from "./object-tree.ts";
import { type Provenance, provenanceTree } from "./plan-inputs.ts";
import type { Store } from "./store.ts";
import type { Sql, Tables } from "./tables.ts";

export type BlueprintRow = Selectable<Tables["blueprints"]> & { readonly was_target: boolean };
export type StoredReport = Pick<Report, "waiting" | "warnings">;

/** What the history says of a blueprint without loading it. */
export type Synopsis = Pick<HistoryEntry, "summary" | "services">;

const NO_CHANGES: Synopsis = {
  summary: { add: 0, change: 0, expunge: 0, clean_up: 0, prune: 0, unchanged_sleds: 0 },
  services: [],
};

async function insertRow(
  store: Store,
  transaction: Sql,
  blueprint: Blueprint,
  { summary, services }: Synopsis,
  trees: readonly [Node, Node?, Node?],
): Promise<void> {
  await store.documents.save(transaction, ...trees.flatMap((tree) => tree ?? []));
  const last = await transaction
    .selectFrom("blueprints")
    .select("sequence")
    .orderBy("sequence", "desc")
    .limit(1)
    .executeTakeFirst();
  const { id, parent_id, generation, policy_version, time, creator, comment } = blueprint;
  const [{ digest: root }, input, report] = trees;
  const roots = { root, input_root: input?.digest, report_root: report?.digest };
  const artifacts = new Set(
    Object.values(blueprint.revisions).flatMap(({ artifact_integrity }) => artifact_integrity ?? []),
  );
  const header = { id, parent_id, generation, policy_version, time, creator, comment };
  await transaction
    .insertInto("blueprints")
    .values({
      ...header,
      ...roots,
      sequence: (last?.sequence ?? 0) + 1,
      summary: JSON.stringify(summary),
      services: JSON.stringify(services),
      artifacts: JSON.stringify([...artifacts]),
    })
    .execute();
}

export async function insertFirstTarget(store: Store, transaction: Sql, blueprint: Blueprint): Promise<void> {
  await insertRow(store, transaction, blueprint, NO_CHANGES, [
    await store.documents.prepare(blueprint, BLUEPRINT),
  ]);
  const { id, generation, time, creator, comment } = blueprint;
  await transaction
    .insertInto("targets")
    .values({ generation, blueprint_id: id, time, creator, comment })
    .execute();
}

export async function insertBlueprint(
  store: Store,
  blueprint: Blueprint,
  synopsis: Synopsis,
  provenance: Provenance,
  { waiting, warnings }: StoredReport,
): Promise<void> {
  const trees = [
    await store.documents.prepare(blueprint, BLUEPRINT),
    await provenanceTree(store, provenance),
    treeOf({ waiting, warnings }, {}),
  ] as const;
  await store.connection.write((transaction) => insertRow(store, transaction, blueprint, synopsis, trees));
}

function rows({ connection }: Store) {
  return connection.sql
    .selectFrom("blueprints")
    .leftJoin("targets", "targets.blueprint_id", "blueprints.id")
    .selectAll("blueprints")
    .select((expression) =>
      expression("targets.generation", "is not", null).$castTo<boolean>().as("was_target"),
    );
}

/** Newest first. */
export function listBlueprints(
  store: Store,
  limit: number,
  beforeSequence = Number.MAX_SAFE_INTEGER,
): Promise<BlueprintRow[]> {
  return rows(store)
    .where("sequence", "<", beforeSequence)
    .orderBy("sequence", "desc")
    .limit(limit)
    .execute();
}

/**
 * A number is a generation if there is one: the target of that generation, else its newest
 * candidate. Anything else is the start of an id.
 */
export async function findBlueprint(store: Store, ref: string): Promise<Result<BlueprintRow>> {
  let found: BlueprintRow[] = [];
  if (ref === "latest") {
    found = await listBlueprints(store, 1);
  } else if (ref === "target") {
    const newest = store.connection.sql
      .selectFrom("targets")
      .select("blueprint_id")
      .orderBy("generation", "desc")
      .limit(1);
    found = await rows(store).where("id", "=", newest).execute();
  } else if (/^[1-9]\d{0,8}$/.test(ref)) {
    found = await rows(store)
      .where("blueprints.generation", "=", Number(ref))
      .orderBy("was_target", "desc")
      .orderBy("sequence", "desc")
      .limit(1)
      .execute();
  }
  // A short number that is no generation is a mistake, and should not find an id by chance.
  if (found.length === 0 && /^[0-9a-f-]+$/i.test(ref) && !/^\d{1,5}$/.test(ref)) {
    const id = ref.toLowerCase();
    found = await rows(store)
      .where("id", id.length === 36 ? "=" : "like", id.length === 36 ? id : `${id}%`)
      .limit(3)
      .execute();
  }
  if (found.length > 1)
    return fail(
      "ambiguous_reference",
      `"${ref}" could be ${listSome(
        found.map(({ id }) => id),
        undefined,
        2,
      )}. Give more of the id.`,
    );
  return found[0]
    ? right(found[0])
    : fail(
        "not_found",
        `There is no blueprint "${ref}". \`planner blueprint list\` shows those that are kept.`,
      );
}

export function loadBlueprint({ documents }: Store, { root }: BlueprintRow): Promise<Blueprint> {
  return documents.load<Blueprint>(root);
}

export async function loadReport({ documents }: Store, { report_root }: BlueprintRow): Promise<StoredReport> {
  return report_root ? documents.load<StoredReport>(report_root) : { waiting: [], warnings: [] };
}
