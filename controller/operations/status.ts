import { isRight } from "fp-ts/lib/Either.js";
import { countOf } from "../../base/records.ts";
import { listPushErrors } from "../../db/executions.ts";
import type { Snapshot } from "../../db/snapshot.ts";
import type { Status } from "../../schema/api/views.ts";
import { reportOf } from "../../schema/inventory.ts";
import type { Wait } from "../../schema/report.ts";
import type { Context } from "../context.ts";
import { presentWaits, propose } from "./planning.ts";
import { sledsInUse } from "./sleds.ts";
import { getTarget } from "./target.ts";
import { readZoneLog } from "./zones.ts";

const MAX_OUTPUTS = 5;
const OUTPUT_LINES = 10;

/** The status is what the planner would say now, so the two can never disagree. */
export async function statusOf(context: Context, snapshot: Snapshot, withOutputs = true): Promise<Status> {
  const { policy, inventory, heads } = snapshot;
  const proposal = await propose(context, snapshot);
  const { report, changed, view } = proposal;
  const sleds = sledsInUse(policy);
  return {
    converged: report.state === "converged",
    ...report,
    waiting: presentWaits(proposal),
    target: await getTarget(context),
    policy_version: policy.version,
    collected_ms: heads.collection_root ? inventory.time_ms : null,
    sleds: {
      total: sleds.length,
      answering: countOf(sleds, ([name, sled]) => reportOf(inventory, name, sled.incarnation) !== undefined),
    },
    next_step: changed ? view.summary : null,
    push_errors: await listPushErrors(context.store),
    outputs: withOutputs ? await outputsOf(context, snapshot, report.waiting) : [],
  };
}

async function outputsOf(
  context: Context,
  snapshot: Snapshot,
  waiting: readonly Wait[],
): Promise<Status["outputs"]> {
  const failing = new Map(
    waiting.flatMap((wait) =>
      wait.code === "zones_failing" ? [[wait.service, wait.zone_ids[0] ?? ""] as const] : [],
    ),
  );
  const reads = [...failing].slice(0, MAX_OUTPUTS).map(async ([service, zoneId]) => {
    const log = await readZoneLog(context, snapshot, zoneId, OUTPUT_LINES)();
    return isRight(log) && log.right.output ? [{ service, ...log.right }] : [];
  });
  return (await Promise.all(reads)).flat();
}
