import { Readable } from "node:stream";
import { isLeft, isRight, right } from "fp-ts/lib/Either.js";
import PQueue from "p-queue";
import { cached } from "../base/records.ts";
import { readArtifact } from "../db/artifacts.ts";
import { hexOf } from "../schema/artifact.ts";
import type { Sled } from "../schema/blueprint.ts";
import { fail, type Result } from "../schema/failure.ts";
import type { SledSpec } from "../schema/fleet.ts";
import type { PushContext } from "./push-context.ts";

const PAUSE_TIMEOUT_MS = 30_000;
const ATTEMPTS = 3;

/** Few uploads run at once, since each reads the database as fast as it can. */
const uploads = new PQueue({ concurrency: 4 });
/** Two executions in one process share an upload rather than send it twice. */
const underWay = new Map<string, Promise<Result<unknown>>>();

/**
 * Sends a sled the artifacts of its zones that it lacks. `lacking` is the list in its last report;
 * without one, the sled is asked about each. One failed delivery does not stop the others.
 */
export async function deliverArtifacts(
  context: PushContext,
  name: string,
  spec: SledSpec,
  record: Sled,
  lacking?: readonly string[],
): Promise<Result<unknown>> {
  const { revisions } = context.snapshot.target;
  const zones =
    lacking?.length === 0 ? [] : record.zones.filter(({ disposition }) => disposition === "in_service");
  let outcome: Result<unknown> = right(undefined);
  for (const integrity of new Set(
    zones.flatMap((zone) => revisions[zone.revision]?.artifact_integrity ?? []),
  )) {
    if (lacking && !lacking.includes(integrity)) continue;
    const key = `${spec.agent} ${integrity}`;
    const result = await cached(underWay, key, () =>
      deliver(context, name, spec, integrity).finally(() => underWay.delete(key)),
    );
    if (isLeft(result))
      outcome = fail("undelivered", `an artifact was not delivered: ${result.left.message}`);
  }
  return outcome;
}

async function deliver(
  { store, agents, signal, log }: PushContext,
  name: string,
  spec: SledSpec,
  integrity: string,
): Promise<Result<unknown>> {
  const request = { params: { digest: hexOf(integrity) }, timeoutMs: PAUSE_TIMEOUT_MS, signal };
  const asked = await agents.call(name, spec, "GET /v1/artifacts/{digest}", request);
  if (isRight(asked) || asked.left.code !== "not_found") return asked;
  for (let attempt = 1; ; attempt++) {
    const sent = await uploads.add(async () => {
      const content = await readArtifact(store, integrity);
      if (!content) return fail("not_found", `no stored artifact has the integrity ${integrity}`);
      const headers = { "content-type": "application/octet-stream", "content-length": String(content.size) };
      return agents.call(name, spec, "PUT /v1/artifacts/{digest}", {
        ...request,
        headers,
        stream: Readable.from(content.chunks, { objectMode: false }),
      });
    });
    if (isRight(sent)) log.info({ sled: name, integrity }, "artifact delivered");
    if (isRight(sent) || sent.left.code !== "unreachable" || attempt >= ATTEMPTS || signal?.aborted)
      return sent;
  }
}
