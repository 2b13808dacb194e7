import { randomUUID } from "node:crypto";
import { isLeft, right } from "fp-ts/lib/Either.js";
import { shortId } from "../../base/text.ts";
import { changeClaims } from "../../db/claims.ts";
import { readSnapshot, type Snapshot } from "../../db/snapshot.ts";
import type { ClaimChanges } from "../../planner/execution-rules.ts";
import type { Claim } from "../../schema/claim.ts";
import { fail, type Result } from "../../schema/failure.ts";
import type { Context } from "../context.ts";
import { findZone } from "./zones.ts";

/** Decides again if the target or the claims moved between reading and writing. */
async function editClaims(
  context: Context,
  decide: (snapshot: Snapshot) => Result<ClaimChanges>,
): Promise<Result<ClaimChanges>> {
  for (;;) {
    const snapshot = await readSnapshot(context.store);
    const changes = decide(snapshot);
    if (isLeft(changes)) return changes;
    if (!(await changeClaims(context.store, snapshot.heads, changes.right))) continue;
    context.announce("claims");
    return changes;
  }
}

/** A hold on an expunged zone could arrive after the planner has seen it unclaimed, so none is taken. */
export async function holdZone(context: Context, ref: string, note: string): Promise<Result<Claim>> {
  const held = await editClaims(context, ({ target }) => {
    const found = findZone(target, ref);
    if (isLeft(found)) return found;
    const { id, disposition } = found.right.zone;
    if (disposition === "expunged")
      return fail("zone_expunged", `Zone ${shortId(id)} is expunged, and takes no new hold.`);
    return right({ remove: [], add: [{ kind: "hold", key: randomUUID(), zone_id: id, note }] });
  });
  return isLeft(held) ? held : right(held.right.add[0] as Claim);
}

export async function releaseZone(
  context: Context,
  ref: string,
  holdId?: string,
): Promise<Result<{ released: Claim[] }>> {
  const released = await editClaims(context, ({ target, claims }) => {
    // A hold may have passed to another zone since it was taken, so its id alone finds it.
    if (holdId) {
      const remove = claims.filter(({ kind, key }) => kind === "hold" && key === holdId);
      return remove.length > 0
        ? right({ remove, add: [] })
        : fail("not_found", `There is no hold ${holdId}.`);
    }
    const found = findZone(target, ref);
    const zone = isLeft(found) ? undefined : found.right.zone;
    const own = claims.filter(({ zone_id }) => zone_id.startsWith(zone?.id ?? ref.toLowerCase()));
    if (isLeft(found) && (found.left.code !== "not_found" || own.length === 0)) return found;
    if (new Set(own.map(({ zone_id }) => zone_id)).size > 1)
      return fail("ambiguous_reference", `Several claimed zones start with "${ref}". Give more of the id.`);
    // The address that the target gives a zone is the executor's to release, on evidence.
    return right({
      remove: own.filter(({ kind, key }) => kind === "hold" || key !== zone?.address),
      add: [],
    });
  });
  return isLeft(released) ? released : right({ released: [...released.right.remove] });
}
