import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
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
import { claimsFrom } from "../../planner/claims.ts";
import { diffing } from "../../planner/diff/diff.ts";
import { jsonPatch } from "../../planner/diff/json-patch.ts";
import { planning } from "../../planner/plan.ts";
import type { BlueprintView, DiffView } from "../../schema/api/views.ts";
import type { Blueprint } from "../../schema/blueprint.ts";
import type { PatchOperation } from "../../schema/diff.ts";
import { type Failure, fail } from "../../schema/failure.ts";
import type { PlanInput } from "../../schema/plan-input.ts";
import { finishInSlices } from "../../system/finish-in-slices.ts";
import type { Context } from "../context.ts";
import type { Operation } from "./operation.ts";
import { numberInToken, type Page, type PageRequest, pageOfRows } from "./paging.ts";

interface Loaded {
  readonly row: BlueprintRow;
  readonly blueprint: Blueprint;
}

interface LoadedWithParent extends Loaded {
  readonly parent: Blueprint;
}

function findRow({ store }: Context, ref: string): Operation<BlueprintRow> {
  return () => findBlueprint(store, ref);
}

export function loadByRef(context: Context, ref: string): Operation<Loaded> {
  return pipe(
    findRow(context, ref),
    TE.flatMapTask((row) => async () => ({ row, blueprint: await loadBlueprint(context.store, row) })),
  );
}

export function loadWithParent(context: Context, ref: string): Operation<LoadedWithParent> {
  return pipe(
    loadByRef(context, ref),
    TE.bind("parent", (child) => loadParent(context, child)),
  );
}

/** Generation 1 stands in as its own parent: nothing differs between the two. */
function loadParent(context: Context, { row, blueprint }: Loaded): Operation<Blueprint> {
  if (!row.parent_id) return TE.right(blueprint);
  return pipe(
    loadByRef(context, row.parent_id),
    TE.map((parent) => parent.blueprint),
    TE.mapLeft(
      (): Failure => ({
        code: "not_found",
        message: `The parent of generation ${row.generation} is no longer in the history.`,
      }),
    ),
  );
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

export function summarizeBlueprint(context: Context, ref: string): Operation<BlueprintView> {
  return pipe(
    findRow(context, ref),
    TE.flatMapTask((row) => async () => viewOf(row, await readHeads(context.store))),
  );
}

/** A blueprint with all that the check needs. Generation 1 has no input. */
export interface Candidate {
  readonly parent: Blueprint;
  readonly blueprint: Blueprint;
  readonly input?: PlanInput;
}

export async function violationsOf({ parent, blueprint, input }: Candidate): Promise<Violation[]> {
  return parent === blueprint ? [] : finishInSlices(checking(parent, blueprint, input));
}

export function loadCandidate(context: Context, ref: string): Operation<Candidate> {
  return pipe(
    loadWithParent(context, ref),
    TE.flatMap(
      (loaded): Operation<Candidate> =>
        loaded.row.input_root ? withProvenance(context, loaded) : TE.right(loaded),
    ),
  );
}

export function checkBlueprint(
  context: Context,
  ref: string,
): Operation<{ id: string; passed: boolean; violations: Violation[] }> {
  return pipe(
    loadCandidate(context, ref),
    TE.flatMapTask((candidate) => async () => {
      const violations = await violationsOf(candidate);
      return { id: candidate.blueprint.id, passed: violations.length === 0, violations };
    }),
  );
}

type Replayable = LoadedWithParent & { readonly input: PlanInput; readonly seed: string };

export function loadWithProvenance(context: Context, ref: string): Operation<Replayable> {
  return pipe(
    loadWithParent(context, ref),
    TE.flatMap((loaded) => withProvenance(context, loaded)),
  );
}

function withProvenance({ store, planIndex }: Context, loaded: LoadedWithParent): Operation<Replayable> {
  return async () => {
    const { input_root } = loaded.row;
    if (!input_root) return fail("not_found", "Generation 1 was never planned, and has no inputs.");
    const { input, seed, claims } = await loadProvenance(store, input_root);
    return E.right({
      ...loaded,
      seed,
      input: { ...input, claims: claimsFrom(loaded.parent, claims, planIndex) },
    });
  };
}

export function replayBlueprint(
  context: Context,
  ref: string,
): Operation<{ id: string; identical: boolean; patch: PatchOperation[] }> {
  return pipe(
    loadWithProvenance(context, ref),
    TE.flatMapTask(({ parent, input, seed, blueprint }) => async () => {
      const replayed = await finishInSlices(planning(parent, input, seed));
      const patch = jsonPatch(blueprint, replayed.blueprint);
      return { id: blueprint.id, identical: patch.length === 0, patch };
    }),
  );
}

export interface Between {
  readonly from?: string;
  readonly to?: string;
}

function loadEnds(context: Context, { from, to }: Between): Operation<LoadedWithParent> {
  if (from === undefined && to !== undefined) return loadWithParent(context, to);
  return pipe(
    TE.Do,
    TE.bind("start", () => loadByRef(context, from ?? "target")),
    TE.bind("end", () => loadByRef(context, to ?? "latest")),
    TE.map(({ start, end }) => ({ ...end, parent: start.blueprint })),
  );
}

export function getDiff(context: Context, between: Between): Operation<DiffView> {
  return pipe(
    loadEnds(context, between),
    TE.flatMapTask(({ parent, blueprint, row }) => async () => {
      const report =
        parent.id === blueprint.id ? { waiting: [], warnings: [] } : await loadReport(context.store, row);
      return { ...(await finishInSlices(diffing(parent, blueprint))), ...report };
    }),
  );
}

export function getPatch(
  context: Context,
  between: Between,
): Operation<{ changed: boolean; patch: PatchOperation[] }> {
  return pipe(
    loadEnds(context, between),
    TE.flatMapTask(({ parent, blueprint }) => async () => {
      const { changed } = await finishInSlices(diffing(parent, blueprint));
      return { changed, patch: jsonPatch(parent, blueprint) };
    }),
  );
}
