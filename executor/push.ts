import { isLeft, isRight, right } from "fp-ts/lib/Either.js";
import { lookup } from "../base/records.ts";
import { readHeads } from "../db/heads.ts";
import { policyAt } from "../db/snapshot.ts";
import { issuedAmong } from "../db/targets.ts";
import { evictionOf } from "../planner/execution-rules.ts";
import type { SledOutcome } from "../schema/api/views.ts";
import { ConfigStamp, type Sled } from "../schema/blueprint.ts";
import type { Result } from "../schema/failure.ts";
import { type SledReport, sightingOf } from "../schema/inventory.ts";
import type { PolicySled } from "../schema/policy.ts";
import { configOf, type SledConfig } from "../schema/sled-config.ts";
import { deliverArtifacts } from "./deliver.ts";
import type { PushContext } from "./push-context.ts";
import { retryUntilKnown } from "./retry.ts";

const CALL_TIMEOUT_MS = 5000;

type Outcome = SledOutcome["outcome"];

/** Brings one sled to its config. Undefined if the target has nothing to do with that sled. */
export async function pushSled(
  context: PushContext,
  name: string,
  wanted: PolicySled,
): Promise<SledOutcome | undefined> {
  const { target, inventory } = context.snapshot;
  const record = lookup(target.sleds, name);
  const sighting = sightingOf(inventory, name, wanted.incarnation);
  const report = sighting?.status === "answered" ? sighting.report : undefined;
  const base = { sled: name, generation: record?.generation ?? 0 };

  if (wanted.policy === "expunged") {
    if (context.foreign.has(name)) return { ...base, outcome: "foreign" };
    const eviction = report && evictionOf(report, record);
    if (!eviction) return record && { ...base, outcome: "gone" };
    if (report.zones.length > 0)
      context.log.warn({ sled: name }, "an expunged sled answers; telling it to stop its zones");
    return persist(context, name, wanted, eviction.generation, () =>
      evict(context, name, wanted, eviction, report.stored),
    );
  }
  if (record?.incarnation !== wanted.incarnation) return undefined;
  if (context.isInventoryFresh && sighting?.status === "silent")
    return { ...base, outcome: "skipped", error_code: sighting.error_code, message: sighting.message };
  const isTrusted =
    context.isInventoryFresh || (report?.stored && report.stored.generation < record.generation);
  let trusted = isTrusted ? report : undefined;
  return persist(context, name, wanted, record.generation, () => {
    // A failed attempt may have changed what the sled holds, so only the first goes by the report.
    const seen = trusted;
    trusted = undefined;
    return update(context, name, wanted, record, seen);
  });
}

async function persist(
  { store, log, patienceMs, signal }: PushContext,
  name: string,
  wanted: PolicySled,
  generation: number,
  attempt: () => Promise<Result<Outcome>>,
): Promise<SledOutcome> {
  const isGone = async (): Promise<boolean> => {
    const now = lookup((await policyAt(store, await readHeads(store))).sleds, name);
    return (
      wanted.policy !== "expunged" && (now?.policy === "expunged" || now?.incarnation !== wanted.incarnation)
    );
  };
  const result = await retryUntilKnown(attempt, { deadlineMs: Date.now() + patienceMs, isGone, signal });
  const base = { sled: name, generation };
  if (result === "gone") {
    log.info({ sled: name }, "the sled was expunged meanwhile; no longer retrying");
    return { ...base, outcome: "gone", message: "it was expunged while the call was being retried" };
  }
  return isRight(result)
    ? { ...base, outcome: result.right }
    : { ...base, outcome: "failed", error_code: result.left.code, message: result.left.message };
}

async function evict(
  context: PushContext,
  name: string,
  wanted: PolicySled,
  eviction: SledConfig,
  held: ConfigStamp | null,
): Promise<Result<Outcome>> {
  const answer = await put(context, name, wanted, eviction, held);
  if (isRight(answer)) return right("evicted");
  return answer.left.details?.held === undefined ? answer : right("superseded");
}

/**
 * Pushes the config, and then the artifacts that it needs. Without a `report`, the sled is asked what it
 * holds.
 */
async function update(
  context: PushContext,
  name: string,
  wanted: PolicySled,
  record: Sled,
  report: SledReport | undefined,
): Promise<Result<Outcome>> {
  const outcome = await bringUpToDate(context, name, wanted, record, report?.stored);
  if (isLeft(outcome) || (outcome.right !== "pushed" && outcome.right !== "unchanged")) return outcome;
  const lacking =
    outcome.right === "unchanged" && report?.stored ? (report.lacking_artifacts ?? []) : undefined;
  const delivered = await deliverArtifacts(context, name, wanted.spec, record, lacking);
  return isLeft(delivered) ? delivered : outcome;
}

/**
 * A config replaces only one that this database issued. `guess` is what the sled is thought to hold:
 * the push is conditional on it, so a wrong guess costs one more call and overwrites nothing.
 */
async function bringUpToDate(
  context: PushContext,
  name: string,
  wanted: PolicySled,
  record: Sled,
  guess: ConfigStamp | null | undefined,
): Promise<Result<Outcome>> {
  let held = guess;
  if (held === undefined) {
    const ledger = await context.agents.call(name, wanted.spec, "GET /v1/ledger", {
      timeoutMs: CALL_TIMEOUT_MS,
      signal: context.signal,
    });
    if (isLeft(ledger)) return ledger;
    held = ledger.right.value.stored;
  }
  // The loop ends, since each pass finds the sled at a higher generation than the last did.
  for (;;) {
    if (held) {
      const isVouchedFor = held === guess && !context.foreign.has(name);
      const isIssued = isVouchedFor || (await issuedAmong(context.store, [held.digest])).size > 0;
      if (!isIssued || held.sled_id !== record.id) return right("foreign");
      if (held.generation >= record.generation)
        return right(held.generation > record.generation ? "superseded" : "unchanged");
    }
    // An empty ledger has no generation to refuse an old config with, so the database must be asked.
    if (!held && (await readHeads(context.store)).target_id !== context.snapshot.target.id)
      return right("superseded");
    const answer = await put(context, name, wanted, configOf(context.snapshot.target, name, record), held);
    if (isRight(answer)) return right("pushed");
    if (held && answer.left.details?.held === null) return bringUpToDate(context, name, wanted, record, null);
    const actual = ConfigStamp.safeParse(answer.left.details?.held).data;
    if (!actual || (held && actual.sled_id === held.sled_id && actual.generation <= held.generation)) {
      return actual && actual.digest !== held?.digest ? right("foreign") : answer;
    }
    held = actual;
  }
}

function put(
  { agents, signal }: PushContext,
  name: string,
  { spec }: PolicySled,
  body: SledConfig,
  expected: ConfigStamp | null,
): Promise<Result<unknown>> {
  const headers = { "if-match": `"${expected?.digest ?? "none"}"` };
  return agents.call(name, spec, "PUT /v1/config", { body, headers, timeoutMs: CALL_TIMEOUT_MS, signal });
}
