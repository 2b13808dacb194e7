import { availableParallelism, totalmem } from "node:os";
import { isLeft, right } from "fp-ts/lib/Either.js";
import { digestOfText } from "../base/digest.ts";
import { formatSize } from "../base/units.ts";
import { commonHandlers, type Handlers, Raw } from "../http/routes.ts";
import { AGENT_API, CLOCK_HEADER } from "../schema/api/agent-api.ts";
import { integrityOf } from "../schema/artifact.ts";
import type { PortRange } from "../schema/blueprint.ts";
import { fail } from "../schema/failure.ts";
import type { SledReport } from "../schema/inventory.ts";
import type { ConfigQueue } from "./config-queue.ts";
import type { Host } from "./host.ts";
import type { Ledger } from "./ledger.ts";
import type { AgentMetrics } from "./metrics.ts";
import type { Supervisor } from "./supervisor.ts";

export interface AgentParts {
  readonly host: Host;
  readonly ports: PortRange;
  readonly ledger: Ledger;
  readonly queue: ConfigQueue;
  readonly supervisor: Supervisor;
  readonly metrics: AgentMetrics;
  readonly notices: () => string[];
}

export function agentHandlers(parts: AgentParts): Handlers<typeof AGENT_API> {
  const { host, ledger, queue, supervisor, metrics } = parts;
  return {
    ...commonHandlers("Planner agent", AGENT_API, async () => metrics.read(queue, ledger, supervisor)),
    "GET /v1/config": async () =>
      ledger.held
        ? right(ledger.held.config)
        : fail("not_found", "This agent has not been sent a config yet."),
    "PUT /v1/config": async ({ body, headers }) => {
      const result = await queue.submit(body, headers["if-match"]?.replaceAll('"', ""));
      metrics.configs.inc({ outcome: isLeft(result) ? result.left.code : "accepted" });
      return result;
    },
    "GET /v1/ledger": async () => right({ stored: ledger.held?.stamp ?? null }),
    "GET /v1/inventory": async ({ headers }) => {
      const body = JSON.stringify(await reportOf(parts));
      const extra = { etag: `"${digestOfText(body)}"`, [CLOCK_HEADER]: String(Date.now()) };
      return right(
        headers["if-none-match"] === extra.etag ? new Raw(undefined, extra, 304) : new Raw(body, extra),
      );
    },
    "GET /v1/artifacts/{digest}": async ({ params }) =>
      (await host.artifacts.has(integrityOf(params.digest)))
        ? right(undefined)
        : fail("not_found", "This sled lacks that artifact."),
    "PUT /v1/artifacts/{digest}": async ({ params, headers, body }) => {
      const received = await host.artifacts.receive(
        integrityOf(params.digest),
        Number(headers["content-length"]),
        body,
      );
      supervisor.wake();
      return received;
    },
    "GET /v1/zones/{zone_id}/logs": async ({ params: { zone_id }, query }) => {
      const output =
        (await host.logs.tail(zone_id, query.lines)) ??
        (supervisor.zoneIds.includes(zone_id) ? "" : undefined);
      return output === undefined
        ? fail("not_found", `Sled ${host.name} has no output of zone ${zone_id}.`)
        : right({ zone_id, output });
    },
  };
}

async function reportOf({ host, ports, ledger, supervisor, notices }: AgentParts): Promise<SledReport> {
  // The only await comes first, so that the generations and the zones below are read at one instant.
  const disks = await host.disks.report();
  return {
    format: 1,
    sled_name: host.name,
    stored: ledger.held?.stamp ?? null,
    reconciled_generation: supervisor.reconciledGeneration,
    resources: {
      cpu: availableParallelism(),
      memory: formatSize(Math.floor(totalmem() / 2 ** 20) * 2 ** 20),
    },
    port_range: ports,
    disks,
    zones: supervisor.reports(),
    lacking_artifacts: host.artifacts.lackingAmong(supervisor.wantedArtifacts),
    notices: [...notices(), ...host.artifacts.notices],
  };
}
