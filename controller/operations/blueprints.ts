import { isLeft, right } from "fp-ts/lib/Either.js";
import {
  type BlueprintRow,
  findBlueprint,
  listBlueprints,
  loadBlueprint,
  loadReport,
} from "../../db/blueprints.ts";
import { type Heads, readHeads } from "../../db/heads.ts";
import { loadProvenance } from "../../db/plan-inputs.ts";
import { staleness } from "../../db/targets.ts";
import { checking } from "../../planner/check/check.ts";
import type { Violation } from "../../planner/check/violation.ts";
import { claimsFrom } from "../../planner/claim-index.ts";
import { diffing } from "../../planner/diff/diff.ts";
import { jsonPatch } from "../../planner/diff/json-patch.ts";
import { planning } from "../../planner/plan.ts";
import type { BlueprintView, DiffView } from "../../schema/api/views.ts";
import type { Blueprint } from "../../schema/blueprint.ts";
import type { PatchOperation } from "../../schema/diff.ts";
import { fail, type Result } from "../../schema/failure.ts";
import type { PlanInput } from "../../schema/plan-input.ts";
import { finishInSlices } from "../../system/finish-in-slices.ts";
import type { Context } from "../context.ts";
import { numberInToken, type Page, type PageRequest, pageOfRows } from "./paging.ts";

interface Loaded {
  readonly row: BlueprintRow;
  readonly blueprint: Blueprint;
}

export async function loadByRef({ store }: Context, ref: string): Promise<Result<Loaded>> {
  const row = await findBlueprint(store, ref);
  return isLeft(row) ? row : right({ row: row.right, blueprint: await loadBlueprint(store, row.right) });
}

/** Generation 1 stands in as its own parent: nothing differs between the two. */
export async function loadWithParent(
  context: Context,
  ref: string,
): Promise<Result<Loaded & { parent: Blueprint }>> {
  const child = await loadByRef(context, ref);
  if (isLeft(child)) return child;
  const { parent_id, generation } = child.right.row;
  const parent = parent_id ? await loadByRef(context, parent_id) : child;
  if (isLeft(parent))
    return fail("not_found", `The parent of generation ${generation} is no longer in the history.`);
  return right({ ...child.right, parent: parent.right.blueprint });
}

function viewOf(row: BlueprintRow, heads: Heads): BlueprintView {
  const { id, parent_id, generation, policy_version, time, creator, comment } = row;
  const standing =
    id === heads.target_id
      ? "target"
      : row.was_target
        ? "past_target"
        : staleness(row, heads)
          ? "stale"
          : "candidate";
  return {
    id,
    parent_id,
    generation,
    policy_version,
    time,
    creator,
    comment,
    summary: JSON.parse(row.summary),
    standing,
  };
}

export async function pageOfBlueprints(
  { store }: Context,
  { limit, page }: PageRequest,
): Promise<Page<BlueprintView>> {
  const { items, next_page } = pageOfRows(
    await listBlueprints(store, limit + 1, numberInToken(page)),
    limit,
    ({ sequence }) => sequence,
  );
  const heads = await readHeads(store);
  return { items: items.map((row) => viewOf(row, heads)), next_page };
}

export async function summarizeBlueprint({ store }: Context, ref: string): Promise<Result<BlueprintView>> {
  const row = await findBlueprint(store, ref);
  return isLeft(row) ? row : right(viewOf(row.right, await readHeads(store)));
}

export async function checkBlueprint(
  context: Context,
  ref: string,
): Promise<Result<{ id: string; passed: boolean; violations: Violation[] }>> {
  const pair = await loadWithParent(context, ref);
  if (isLeft(pair)) return pair;
  const { parent, blueprint } = pair.right;
  const violations = parent === blueprint ? [] : await finishInSlices(checking(parent, blueprint));
  return right({ id: blueprint.id, passed: violations.length === 0, violations });
}

export async function loadWithProvenance(
  context: Context,
  ref: string,
): Promise<Result<Loaded & { parent: Blueprint; input: PlanInput; seed: string }>> {
  const pair = await loadWithParent(context, ref);
  if (isLeft(pair)) return pair;
  const { input_root } = pair.right.row;
  if (!input_root) return fail("not_found", "Generation 1 was never planned, and has no inputs.");
  const { input, seed, claims } = await loadProvenance(context.store, input_root);
  return right({ ...pair.right, seed, input: { ...input, claims: claimsFrom(pair.right.parent, claims) } });
}

export async function replayBlueprint(
  context: Context,
  ref: string,
): Promise<Result<{ id: string; identical: boolean; patch: PatchOperation[] }>> {
  const stored = await loadWithProvenance(context, ref);
  if (isLeft(stored)) return stored;
  const { parent, input, seed, blueprint } = stored.right;
  const replayed = await finishInSlices(planning(parent, input, seed));
  const patch = jsonPatch(blueprint, replayed.blueprint);
  return right({ id: blueprint.id, identical: patch.length === 0, patch });
}

export interface Between {
  readonly from?: string;
  readonly to?: string;
}

async function loadEnds(
  context: Context,
  { from, to }: Between,
): Promise<Result<Loaded & { parent: Blueprint }>> {
  if (from === undefined && to !== undefined) return loadWithParent(context, to);
  const start = await loadByRef(context, from ?? "target");
  if (isLeft(start)) return start;
  const end = await loadByRef(context, to ?? "latest");
  return isLeft(end) ? end : right({ ...end.right, parent: start.right.blueprint });
}

export async function getDiff(context: Context, between: Between): Promise<Result<DiffView>> {
  const ends = await loadEnds(context, between);
  if (isLeft(ends)) return ends;
  const { parent, blueprint, row } = ends.right;
  const report =
    parent.id === blueprint.id ? { waiting: [], warnings: [] } : await loadReport(context.store, row);
  return right({ ...(await finishInSlices(diffing(parent, blueprint))), ...report });
}

export async function getPatch(
  context: Context,
  between: Between,
): Promise<Result<{ changed: boolean; patch: PatchOperation[] }>> {
  const ends = await loadEnds(context, between);
  if (isLeft(ends)) return ends;
  const { parent, blueprint } = ends.right;
  const { changed } = await finishInSlices(diffing(parent, blueprint));
  return right({ changed, patch: jsonPatch(parent, blueprint) });
}
