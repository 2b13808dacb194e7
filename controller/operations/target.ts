import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
import { must } from "../../base/errors.ts";
import { lookup } from "../../base/records.ts";
import type { Work } from "../../base/work.ts";
import { readHeads } from "../../db/heads.ts";
import { listHistory, setTarget } from "../../db/targets.ts";
import type { Violation } from "../../planner/check/violation.ts";
import type { HistoryEntry, TargetView } from "../../schema/api/views.ts";
import type { Blueprint, ConfigStamp } from "../../schema/blueprint.ts";
import { fail, type Result } from "../../schema/failure.ts";
import type { Revision } from "../../schema/service.ts";
import { configOf, stampOf } from "../../schema/sled-config.ts";
import { finishInSlices } from "../../system/finish-in-slices.ts";
import type { Context } from "../context.ts";
import { type Candidate, loadCandidate, violationsOf } from "./blueprints.ts";
import type { Operation } from "./operation.ts";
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
export function promote(
  context: Context,
  candidate: Candidate,
  creator: string,
  comment = "",
): Operation<void> {
  const { parent, blueprint } = candidate;
  return pipe(
    TE.fromTask(() => violationsOf(candidate)),
    TE.flatMapEither((violations) => refuseViolations(blueprint, violations)),
    TE.flatMapTask(() => () => finishInSlices(issuedBy(parent, blueprint))),
    TE.flatMap((issued) =>
      pipe(
        () => setTarget(context.store, blueprint, issued, { creator, comment: comment || blueprint.comment }),
        TE.orElseFirstIOK(() => () => context.metrics.staleRejections.inc({ kind: "blueprint" })),
      ),
    ),
    TE.tapIO(() => () => {
      context.log.info({ generation: blueprint.generation, id: blueprint.id, by: creator }, "target set");
      context.announce("target");
    }),
  );
}

function refuseViolations({ generation }: Blueprint, violations: readonly Violation[]): Result<void> {
  if (violations.length === 0) return E.right(undefined);
  const lines = violations.slice(0, 5).map(({ message }) => `  ${message}`);
  return fail(
    "check_failed",
    [`Blueprint ${generation} fails its check, and cannot be the target:`, ...lines].join("\n"),
    { violations },
  );
}

/** The configs that a blueprint is the first to have. */
function* issuedBy(parent: Blueprint, blueprint: Blueprint): Work<ConfigStamp[]> {
  const issued = [...blueprint.adopted];
  const revisionDigests = new Map<Revision, string>();
  for (const [name, sled] of Object.entries(blueprint.sleds)) {
    const before = lookup(parent.sleds, name);
    if (before?.id === sled.id && before.generation === sled.generation) continue;
    issued.push(stampOf(configOf(blueprint, name, sled), revisionDigests));
    yield;
  }
  return issued;
}

export function promoteByRef(
  context: Context,
  ref: string,
  creator: string,
  comment: string,
): Operation<TargetView> {
  return pipe(
    loadCandidate(context, ref),
    TE.flatMap((candidate) => promote(context, candidate, creator, comment)),
    TE.flatMapTask(() => () => getTarget(context)),
  );
}
