import { isLeft } from "fp-ts/lib/Either.js";
import PQueue from "p-queue";
import { lookup, same } from "../base/records.ts";
import { AGENT_CONCURRENCY, type Agents } from "../http/agents.ts";
import { CLOCK_HEADER } from "../schema/api/agent-api.ts";
import type { Blueprint } from "../schema/blueprint.ts";
import type { Failure } from "../schema/failure.ts";
import { type Collection, type Sighting, type SledReport, sightingOf } from "../schema/inventory.ts";
import { type Policy, type PolicySled, sledsInOrder } from "../schema/policy.ts";

export const COLLECT_TIMEOUT_MS = 3000;

export interface CollectInput {
  readonly policy: Policy;
  readonly target: Blueprint;
  /** The last collection. An agent with nothing new says so in one line, and its entry is carried over. */
  readonly inventory: Collection;
}

/** Asks every agent at once. One that does not answer is an entry in the collection, never a failure of it. */
export async function collect(
  agents: Agents,
  { policy, target, inventory }: CollectInput,
  signal?: AbortSignal,
): Promise<Collection> {
  const time_ms = Date.now();
  const queue = new PQueue({ concurrency: AGENT_CONCURRENCY });
  const sightings = sledsInOrder(policy).map(async ([name, sled]): Promise<[string, Sighting]> => {
    const last = sightingOf(inventory, name, sled.incarnation);
    const isDoneWith =
      sled.policy === "expunged" &&
      !lookup(target.sleds, name) &&
      inventory.policy_version >= (sled.expunged_in ?? 0);
    if (
      isDoneWith &&
      last?.status === "answered" &&
      last.report.zones.length === 0 &&
      hasAppliedLedger(last.report)
    )
      return [name, last];
    return [name, await queue.add(() => ask(agents, name, sled, last, time_ms, signal))];
  });
  const sleds = Object.fromEntries(await Promise.all(sightings));
  return {
    format: 1,
    time_ms,
    policy_version: policy.version,
    sleds: same(sleds, inventory.sleds) ? inventory.sleds : sleds,
  };
}

function hasAppliedLedger({ stored, reconciled_generation }: SledReport): boolean {
  return reconciled_generation >= (stored?.generation ?? 0);
}

async function ask(
  agents: Agents,
  name: string,
  { spec, incarnation }: PolicySled,
  last: Sighting | undefined,
  roundMs: number,
  signal?: AbortSignal,
): Promise<Sighting> {
  const silence = ({ code, message }: Failure): Sighting => {
    const since_ms = last?.status === "silent" ? last.since_ms : roundMs;
    const sighting: Sighting = { status: "silent", incarnation, since_ms, error_code: code, message };
    return last && same(last, sighting) ? last : sighting;
  };
  const known = last?.status === "answered" ? last : undefined;
  const headers = known && { "if-none-match": known.etag };
  const answer = await agents.call(name, spec, "GET /v1/inventory", {
    headers,
    timeoutMs: COLLECT_TIMEOUT_MS,
    signal,
  });
  if (isLeft(answer)) return silence(answer.left);
  const { status, value: report } = answer.right;
  if (status === 304)
    return known ?? silence({ code: "bad_answer", message: `${spec.agent} sent no report` });
  if (report.sled_name !== name)
    return silence({
      code: "wrong_sled",
      message: `the agent at ${spec.agent} is named "${report.sled_name}"`,
    });

  shiftTimes(report, Date.now() - (Number(answer.right.headers[CLOCK_HEADER]) || Date.now()));
  if (known?.report.stored && !report.stored)
    report.notices.push("its agent no longer has the ledger that it had, and will be sent its config anew");
  return { status: "answered", incarnation, etag: String(answer.right.headers.etag), report };
}

/** Onto this machine's clock, so that no deadline depends on two clocks agreeing. */
function shiftTimes({ zones }: SledReport, offsetMs: number): void {
  for (const zone of zones) {
    zone.configured_ms += offsetMs;
    if (zone.started_ms !== undefined) zone.started_ms += offsetMs;
    if (zone.healthy_ms !== undefined) zone.healthy_ms += offsetMs;
    if (zone.track_record?.crashed_ms !== undefined) zone.track_record.crashed_ms += offsetMs;
    if (zone.track_record?.healthy_until_ms !== undefined) zone.track_record.healthy_until_ms += offsetMs;
  }
}
