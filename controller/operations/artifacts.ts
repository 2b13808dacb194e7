import { Readable } from "node:stream";
import { isLeft, right } from "fp-ts/lib/Either.js";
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

type Named = Pick<Artifact, "name" | "version">;

export const refOf = ({ name, version }: Named): string => `${name}@${version}`;

export async function getArtifact({ store }: Context, named: Named): Promise<Result<Artifact>> {
  const found = await findArtifact(store, named.name, named.version);
  return found ? right(found) : notFound("artifact", refOf(named), (await listArtifacts(store)).map(refOf));
}

export async function downloadArtifact(
  context: Context,
  named: Named,
  withBody: boolean,
): Promise<Result<Raw>> {
  const artifact = await getArtifact(context, named);
  if (isLeft(artifact)) return artifact;
  const { integrity, size } = artifact.right;
  const content = withBody ? await readArtifact(context.store, integrity) : undefined;
  if (withBody && !content) return fail("not_found", `${refOf(named)} has just been pruned.`);
  const body = Readable.from(content?.chunks ?? [], { objectMode: false });
  return right(new Raw(body, { "content-length": String(size), etag: `"${integrity}"` }));
}

export async function uploadArtifact(
  { store, log, maxArtifactBytes }: Context,
  artifact: Omit<Artifact, "time">,
  bytes: Readable,
): Promise<Result<Artifact>> {
  if (artifact.size > maxArtifactBytes) {
    return fail(
      "body_too_large",
      `${refOf(artifact)} has ${describeSize(artifact.size)}, and the limit is ${describeSize(maxArtifactBytes)}. The controller's --max-artifact-size sets it.`,
    );
  }
  const stored = await storeArtifact(
    store,
    { ...artifact, time: new Date().toISOString() },
    bytes.iterator({ destroyOnReturn: false }),
  );
  if (!isLeft(stored)) log.info({ artifact: refOf(artifact), by: artifact.creator }, "artifact stored");
  return stored;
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
export async function resolveArtifacts(
  { store }: Context,
  { services }: Fleet,
): Promise<Result<Map<string, string>>> {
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
  return right(known);
}
