import { z } from "zod";
import { HexDigest } from "../artifact.ts";
import { ConfigStamp } from "../blueprint.ts";
import { SledReport } from "../inventory.ts";
import { Id } from "../scalars.ts";
import { SledConfig } from "../sled-config.ts";
import { COMMON_ROUTES, type Routes } from "./route.ts";

/** The agent's clock, in milliseconds, so that the times in its report can be moved to the reader's. */
export const CLOCK_HEADER = "x-agent-time";

export const LogQuery = z.object({ lines: z.int().min(1).max(10_000).default(100) });
export const ZoneLog = z.object({ zone_id: Id, output: z.string() }).meta({ id: "ZoneLog" });

export const AGENT_API = {
  ...COMMON_ROUTES,
  "GET /v1/config": {
    operation: "get_config",
    summary: "The config in the ledger.",
    access: "admin",
    response: SledConfig,
    errors: ["not_found"],
  },
  "PUT /v1/config": {
    operation: "put_config",
    summary:
      "Stores a config, unless the ledger has a newer one. If-Match may name the digest expected there.",
    access: "admin",
    body: SledConfig,
    response: ConfigStamp,
    errors: [
      "stale_generation",
      "generation_conflict",
      "stale_membership",
      "wrong_sled",
      "config_moved",
      "queue_full",
    ],
  },
  "GET /v1/ledger": {
    operation: "get_ledger",
    summary: "Which config the ledger has, without its content.",
    access: "admin",
    response: z.object({ stored: ConfigStamp.nullable() }),
  },
  "GET /v1/inventory": {
    operation: "get_inventory",
    summary: "The sled's hardware and zones.",
    access: "admin",
    response: SledReport,
    conditional: true,
  },
  "GET /v1/artifacts/{digest}": {
    operation: "check_artifact",
    summary: "Says whether the sled has an artifact.",
    access: "admin",
    params: z.object({ digest: HexDigest }),
    errors: ["not_found"],
  },
  "PUT /v1/artifacts/{digest}": {
    operation: "put_artifact",
    summary: "Verifies an artifact, and keeps it.",
    access: "admin",
    params: z.object({ digest: HexDigest }),
    accepts: "application/octet-stream",
    errors: ["invalid_artifact"],
  },
  "GET /v1/zones/{zone_id}/logs": {
    operation: "get_zone_logs",
    summary: "The end of a zone's output.",
    access: "admin",
    params: z.object({ zone_id: Id }),
    query: LogQuery,
    response: ZoneLog,
    errors: ["not_found"],
  },
} as const satisfies Routes;
