import { createHash, randomUUID } from "node:crypto";
import { isLeft, right } from "fp-ts/lib/Either.js";
import type { Artifact } from "../schema/artifact.ts";
import { fail, type Result } from "../schema/failure.ts";
import { Pruned } from "./connection.ts";
import { headsIn, takeTurn } from "./heads.ts";
import type { Store } from "./store.ts";
import type { Sql } from "./tables.ts";

const CHUNK_BYTES = 256 * 1024;
/**
 * An upload that has added no chunk for this long is abandoned: the controller that was receiving it has
 * died.
 */
const ABANDONED_MS = 5 * 60_000;
const TOUCH_MS = 10_000;

const COLUMNS = ["name", "version", "integrity", "size", "time", "creator"] as const;

function stored(on: Sql) {
  return on.selectFrom("artifacts").where("upload_id", "is not", null);
}

export function listArtifacts({ connection }: Store): Promise<Artifact[]> {
  return stored(connection.sql).select(COLUMNS).execute();
}

export function findArtifact(
  { connection }: Store,
  name: string,
  version: string,
): Promise<Artifact | undefined> {
  return stored(connection.sql)
    .select(COLUMNS)
    .where("name", "=", name)
    .where("version", "=", version)
    .executeTakeFirst();
}

export async function hasArtifacts(on: Sql, integrities: ReadonlySet<string>): Promise<boolean> {
  if (integrities.size === 0) return true;
  return (
    (
      await stored(on)
        .select("integrity")
        .distinct()
        .where("integrity", "in", [...integrities])
        .execute()
    ).length === integrities.size
  );
}

/** The bytes, a chunk at a time. Undefined if no stored artifact has this content. */
export async function readArtifact(
  { connection }: Store,
  integrity: string,
): Promise<{ size: number; chunks: AsyncGenerator<Uint8Array> } | undefined> {
  const row = await stored(connection.sql)
    .select(["upload_id", "size"])
    .where("integrity", "=", integrity)
    .executeTakeFirst();
  if (!row) return undefined;
  const ofUpload = connection.sql
    .selectFrom("upload_chunks")
    .select("content")
    .where("upload_id", "=", row.upload_id);
  async function* chunks(size: number): AsyncGenerator<Uint8Array> {
    for (let position = 0, sent = 0; sent < size; position++) {
      const chunk = await ofUpload.where("position", "=", position).executeTakeFirst();
      if (!chunk) throw new Pruned();
      sent += chunk.content.length;
      yield chunk.content;
    }
  }
  return { size: row.size, chunks: chunks(row.size) };
}

/**
 * The artifact becomes visible only once all its bytes have come and match its digest. If they do not
 * match, they are deleted at once.
 */
export async function storeArtifact(
  store: Store,
  artifact: Artifact,
  bytes: AsyncIterable<Uint8Array>,
): Promise<Result<Artifact>> {
  const { sql } = store.connection;
  const taken = await refuseOtherContent(sql, artifact);
  if (taken) return taken;
  const id = randomUUID();
  await sql.insertInto("uploads").values({ id, touched_ms: Date.now() }).execute();
  try {
    const received = await receive(sql, id, artifact, bytes);
    if (isLeft(received)) return received;
    return await store.connection.write(async (transaction) => {
      const { name, version } = artifact;
      const refusal = await refuseOtherContent(transaction, artifact);
      if (refusal) return refusal;
      const insert = transaction.insertInto("artifacts").values({ ...artifact, upload_id: id });
      await insert
        .onConflict((conflict) =>
          conflict
            .columns(["name", "version"])
            .doUpdateSet({ upload_id: id })
            .where("artifacts.upload_id", "is", null),
        )
        .execute();
      return right(
        await stored(transaction)
          .select(COLUMNS)
          .where("name", "=", name)
          .where("version", "=", version)
          .executeTakeFirstOrThrow(),
      );
    });
  } finally {
    await unnamedUploads(sql).where("id", "=", id).execute();
  }
}

async function refuseOtherContent(
  on: Sql,
  { name, version, integrity }: Artifact,
): Promise<Result<never> | undefined> {
  const known = await on
    .selectFrom("artifacts")
    .select("integrity")
    .where("name", "=", name)
    .where("version", "=", version)
    .executeTakeFirst();
  if (!known || known.integrity === integrity) return undefined;
  return fail(
    "already_exists",
    `${name}@${version} has other content already, and a version never changes. Give this one a new version.`,
  );
}

async function receive(
  on: Sql,
  upload_id: string,
  { size, integrity }: Artifact,
  bytes: AsyncIterable<Uint8Array>,
): Promise<Result<void>> {
  const hash = createHash("sha256");
  let [pending, pendingBytes, total, position] = [[] as Uint8Array[], 0, 0, 0];
  let touched_ms = Date.now();
  for await (const piece of bytes) {
    pending.push(piece);
    hash.update(piece);
    pendingBytes += piece.length;
    total += piece.length;
    if (total > size) break;
    if (pendingBytes < CHUNK_BYTES && total < size) continue;
    await on
      .insertInto("upload_chunks")
      .values({ upload_id, position: position++, content: Buffer.concat(pending) })
      .execute();
    if (Date.now() - touched_ms >= TOUCH_MS) {
      touched_ms = Date.now();
      await on.updateTable("uploads").set({ touched_ms }).where("id", "=", upload_id).execute();
    }
    [pending, pendingBytes] = [[], 0];
  }
  const isWhole = total === size && `sha256-${hash.digest("base64")}` === integrity;
  return isWhole
    ? right(undefined)
    : fail(
        "invalid_artifact",
        "The bytes do not have the size and integrity that were stated. Nothing was stored.",
      );
}

function unnamedUploads(on: Sql) {
  return on
    .deleteFrom("uploads")
    .where("id", "not in", stored(on).select("upload_id").$castTo<{ upload_id: string }>());
}

export async function sweepUploads({ connection }: Store, idleMs = ABANDONED_MS): Promise<number> {
  return (
    await unnamedUploads(connection.sql)
      .where("touched_ms", "<=", Date.now() - idleMs)
      .returning("id")
      .execute()
  ).length;
}

/** Drops the bytes of what neither this policy nor a kept blueprint refers to. Undefined if the policy has moved. */
export function pruneArtifacts(
  store: Store,
  policyVersion: number,
  inPolicy: ReadonlySet<string>,
): Promise<Artifact[] | undefined> {
  return store.connection.write(async (transaction) => {
    await takeTurn(transaction);
    if ((await headsIn(transaction)).policy_version !== policyVersion) return undefined;
    const lists = await transaction.selectFrom("blueprints").select("artifacts").distinct().execute();
    const kept = new Set([...inPolicy, ...lists.flatMap(({ artifacts }): string[] => JSON.parse(artifacts))]);
    const unused = (
      await stored(transaction)
        .select([...COLUMNS, "upload_id"])
        .execute()
    ).filter(({ integrity }) => !kept.has(integrity));
    for (const { upload_id } of unused) {
      await transaction
        .updateTable("artifacts")
        .set({ upload_id: null })
        .where("upload_id", "=", upload_id)
        .execute();
      await transaction.deleteFrom("uploads").where("id", "=", upload_id).execute();
    }
    return unused.map(({ upload_id, ...artifact }) => artifact);
  });
}
