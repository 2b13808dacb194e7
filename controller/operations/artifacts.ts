import { Readable } from "node:stream";
import * as E from "fp-ts/lib/Either.js";
import { pipe } from "fp-ts/lib/function.js";
import * as TE from "fp-ts/lib/TaskEither.js";
import { suggestion } from "../../base/text.ts";
import { describeSize } from "../../base/units.ts";
import {
  findArtifact,
  listArtifacts,
  pruneArtifacts,
  readArtifact,
  storeArtifact,
  sweepUploads,
} from "../../db/artifacts.ts";
import { readSnapshot } from "../../db/snapshot.ts";
import { Raw } from "../../http/routes.ts";
import type { Artifact } from "../../schema/artifact.ts";
import { fail, notFound, type Result } from "../../schema/failure.ts";
import type { Fleet } from "../../schema/fleet.ts";
import { artifactsIn } from "../../schema/policy.ts";
import type { Context } from "../context.ts";
import type { Operation } from "./operation.ts";

type Named = Pick<Artifact, "name" | "version">;

export const refOf = ({ name, version }: Named): string => `${name}@${version}`;

export function getArtifact({ store }: Context, named: Named): Operation<Artifact> {
  return async () => {
    const found = await findArtifact(store, named.name, named.version);
    return found
      ? E.right(found)
      : notFound("artifact", refOf(named), (await listArtifacts(store)).map(refOf));
  };
}

export function downloadArtifact(context: Context, named: Named, withBody: boolean): Operation<Raw> {
  return pipe(
    getArtifact(context, named),
    TE.flatMap(({ integrity, size }) => async () => {
      const content = withBody ? await readArtifact(context.store, integrity) : undefined;
      if (withBody && !content) return fail("not_found", `${refOf(named)} has just been pruned.`);
      const body = Readable.from(content?.chunks ?? [], { objectMode: false });
      return E.right(new Raw(body, { "content-length": String(size), etag: `"${integrity}"` }));
    }),
  );
}

export function uploadArtifact(
  { store, log, maxArtifactBytes }: Context,
  artifact: Omit<Artifact, "time">,
  bytes: Readable,
): Operation<Artifact> {
  return pipe(
    TE.fromEither(refuseIfTooLarge(artifact, maxArtifactBytes)),
    TE.flatMap(
      () => () =>
        storeArtifact(
          store,
          { ...artifact, time: new Date().toISOString() },
          bytes.iterator({ destroyOnReturn: false }),
        ),
    ),
    TE.tapIO(() => () => log.info({ artifact: refOf(artifact), by: artifact.creator }, "artifact stored")),
  );
}

function refuseIfTooLarge(artifact: Omit<Artifact, "time">, maxBytes: number): Result<void> {
  if (artifact.size <= maxBytes) return E.right(undefined);
  return fail(
    "body_too_large",
    `${refOf(artifact)} has ${describeSize(artifact.size)}, and the limit is ${describeSize(maxBytes)}. The controller's --max-artifact-size sets it.`,
  );
}

export async function pruneUnused({ store }: Context): Promise<Artifact[]> {
  await sweepUploads(store);
  for (;;) {
    const { policy } = await readSnapshot(store);
    const pruned = await pruneArtifacts(store, policy.version, artifactsIn(policy));
    if (pruned) return pruned;
  }
}

/** The integrity of each artifact that a fleet names. */
export function resolveArtifacts({ store }: Context, { services }: Fleet): Operation<Map<string, string>> {
  return async () => {
    const wanted = Object.entries(services).filter(([, { artifact }]) => artifact !== undefined);
    const known = new Map(
      wanted.length > 0
        ? (await listArtifacts(store)).map((artifact) => [refOf(artifact), artifact.integrity])
        : [],
    );
    for (const [name, { artifact = "" }] of wanted) {
      if (known.has(artifact)) continue;
      return fail(
        "policy_refused",
        `Service ${name} names the artifact ${artifact}, which is not stored.${suggestion(artifact, known.keys())} \`planner artifact build\` stores one.`,
      );
    }
    return E.right(known);
  };
}
