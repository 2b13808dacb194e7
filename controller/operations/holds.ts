import { randomUUID } from "node:crypto";
import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
import { shortId } from "../../base/text.ts";
import { changeClaims } from "../../db/claims.ts";
import { readSnapshot, type Snapshot } from "../../db/snapshot.ts";
import type { ClaimChanges } from "../../planner/execution-rules.ts";
import type { Claim } from "../../schema/claim.ts";
import { fail, type Result } from "../../schema/failure.ts";
import type { Context } from "../context.ts";
import type { Operation } from "./operation.ts";
import { findZone } from "./zones.ts";

/** Decides again if the target or the claims moved between reading and writing. */
function editClaims(
  context: Context,
  decide: (snapshot: Snapshot) => Result<ClaimChanges>,
): Operation<ClaimChanges> {
  return pipe(
    TE.Do,
    TE.bind("snapshot", () => TE.fromTask(() => readSnapshot(context.store))),
    TE.bind("changes", ({ snapshot }) => TE.fromEither(decide(snapshot))),
    TE.flatMap(({ snapshot, changes }) => async () => {
      if (!(await changeClaims(context.store, snapshot.heads, changes))) return editClaims(context, decide)();
      context.announce("claims");
      return E.right(changes);
    }),
  );
}

export function holdZone(context: Context, ref: string, note: string): Operation<Claim> {
  return pipe(
    editClaims(context, (snapshot) => takeHold(snapshot, ref, note)),
    TE.map(({ add }) => add[0] as Claim),
  );
}

/** A hold on an expunged zone could arrive after the planner has seen it unclaimed, so none is taken. */
function takeHold({ target }: Snapshot, ref: string, note: string): Result<ClaimChanges> {
  return pipe(
    findZone(target, ref),
    E.flatMap(
      ({ zone: { id, disposition } }): Result<ClaimChanges> =>
        disposition === "expunged"
          ? fail("zone_expunged", `Zone ${shortId(id)} is expunged, and takes no new hold.`)
          : E.right({ remove: [], add: [{ kind: "hold", key: randomUUID(), zone_id: id, note }] }),
    ),
  );
}

export function releaseZone(
  context: Context,
  ref: string,
  holdId?: string,
): Operation<{ released: Claim[] }> {
  return pipe(
    editClaims(context, (snapshot) =>
      pipe(
        holdId ? holdWithId(snapshot, holdId) : releasableClaims(snapshot, ref),
        E.map((remove) => ({ remove, add: [] })),
      ),
    ),
    TE.map(({ remove }) => ({ released: [...remove] })),
  );
}

/** A hold may have passed to another zone since it was taken, so its id alone finds it. */
function holdWithId({ claims }: Snapshot, holdId: string): Result<Claim[]> {
  const found = claims.filter(({ kind, key }) => kind === "hold" && key === holdId);
  return found.length > 0 ? E.right(found) : fail("not_found", `There is no hold ${holdId}.`);
}

function releasableClaims({ target, claims }: Snapshot, ref: string): Result<Claim[]> {
  return pipe(
    findZone(target, ref),
    // The address that the target gives a zone is the executor's to release, on evidence.
    E.map(({ zone }) =>
      claims.filter(
        ({ zone_id, kind, key }) => zone_id === zone.id && (kind === "hold" || key !== zone.address),
      ),
    ),
    // Claims can outlive their zone, and then the target does not know it.
    E.orElse((failure) => {
      const orphans = claims.filter(({ zone_id }) => zone_id.startsWith(ref.toLowerCase()));
      if (failure.code !== "not_found" || orphans.length === 0) return E.left(failure);
      return new Set(orphans.map(({ zone_id }) => zone_id)).size > 1
        ? fail("ambiguous_reference", `Several claimed zones start with "${ref}". Give more of the id.`)
        : E.right(orphans);
    }),
  );
}
