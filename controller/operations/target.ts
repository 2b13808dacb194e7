import { isLeft, right } from "fp-ts/lib/Either.js";
import { must } from "../../base/errors.ts";
import { lookup } from "../../base/records.ts";
import type { Work } from "../../base/work.ts";
import { readHeads } from "../../db/heads.ts";
import { listHistory, setTarget } from "../../db/targets.ts";
import { checking } from "../../planner/check/check.ts";
import type { HistoryEntry, TargetView } from "../../schema/api/views.ts";
import { type Blueprint, type ConfigStamp, sledsOf } from "../../schema/blueprint.ts";
import { fail, type Result } from "../../schema/failure.ts";
import { stampIn } from "../../schema/sled-config.ts";
import { finishInSlices } from "../../system/finish-in-slices.ts";
import type { Context } from "../context.ts";
import { loadWithParent } from "./blueprints.ts";
import { numberInToken, type Page, type PageRequest, pageOfRows } from "./paging.ts";

export async function getTarget({ store }: Context): Promise<TargetView> {
  const { paused, auto, keep_history } = await readHeads(store);
  return { ...must((await listHistory(store, 1))[0], "target"), paused, auto, keep_history };
}

export async function pageOfHistory(
  { store }: Context,
  { limit, page }: PageRequest,
): Promise<Page<HistoryEntry>> {
  return pageOfRows(
    await listHistory(store, limit + 1, numberInToken(page)),
    limit,
    ({ generation }) => generation,
  );
}

/** The one way to a new target: nothing that fails the check gets through. */
export async function promote(
  context: Context,
  parent: Blueprint,
  blueprint: Blueprint,
  creator: string,
  comment = "",
): Promise<Result<void>> {
  const violations = parent === blueprint ? [] : await finishInSlices(checking(parent, blueprint));
  if (violations.length > 0) {
    const lines = violations.slice(0, 5).map(({ message }) => `  ${message}`);
    return fail(
      "check_failed",
      [`Blueprint ${blueprint.generation} fails its check, and cannot be the target:`, ...lines].join("\n"),
      { violations },
    );
  }
  const issued = await finishInSlices(issuedBy(parent, blueprint));
  const result = await setTarget(context.store, blueprint, issued, {
    creator,
    comment: comment || blueprint.comment,
  });
  if (isLeft(result)) {
    context.metrics.staleRejections.inc({ kind: "blueprint" });
    return result;
  }
  context.log.info({ generation: blueprint.generation, id: blueprint.id, by: creator }, "target set");
  context.announce("target");
  return result;
}

/** The configs that a blueprint is the first to have. */
function* issuedBy(parent: Blueprint, blueprint: Blueprint): Work<ConfigStamp[]> {
  const issued = [...blueprint.adopted];
  for (const [name, sled] of sledsOf(blueprint)) {
    const before = lookup(parent.sleds, name);
    if (before?.id === sled.id && before.generation === sled.generation) continue;
    issued.push(stampIn(blueprint, name, sled));
    yield;
  }
  return issued;
}

export async function promoteByRef(
  context: Context,
  ref: string,
  creator: string,
  comment: string,
): Promise<Result<TargetView>> {
  const pair = await loadWithParent(context, ref);
  if (isLeft(pair)) return pair;
  const promoted = await promote(context, pair.right.parent, pair.right.blueprint, creator, comment);
  return isLeft(promoted) ? promoted : right(await getTarget(context));
}
