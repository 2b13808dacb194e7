import type { ColumnType, Generated, Kysely } from "kysely";
import type { Role } from "../schema/api/route.ts";

/** Both drivers are set to read these as numbers. None comes near 2^53. */
type BigInteger = ColumnType<number, number, number>;

/** `schema/sql/schema.sql`, as the query builder sees it. */
export interface Tables {
  schema_migrations: { version: number; name: string };
  fleet: {
    id: number;
    secret_fingerprint: string;
    paused: Generated<boolean>;
    auto: Generated<boolean>;
    keep_history: Generated<number>;
    claims_stamp: string;
  };
  objects: { digest: string; body: string };
  policies: { version: number; root: string; time: string; creator: string };
  collections: { id: BigInteger; root: string; time_ms: BigInteger; policy_version: number };
  blueprints: {
    id: string;
    sequence: BigInteger;
    parent_id: string | null;
    generation: number;
    policy_version: number;
    time: string;
    creator: string;
    comment: string;
    root: string;
    summary: string;
    services: Generated<string>;
    artifacts: Generated<string>;
    input_root: string | null;
    report_root: string | null;
  };
  targets: {
    generation: number;
    blueprint_id: string;
    time: string;
    creator: string;
    comment: string;
    converged_time: string | null;
  };
  issued_configs: { digest: string; sled_id: string; generation: number; target_generation: number };
  claims: { kind: "address" | "hold"; key: string; zone_id: string; note: string };
  decommissioned: { id: string; kind: "sled" | "disk"; sled: string; name: string; time: string };
  push_errors: { sled: string; error_code: string; message: string };
  uploads: { id: string; touched_ms: BigInteger };
  upload_chunks: { upload_id: string; position: number; content: Uint8Array };
  artifacts: {
    name: string;
    version: string;
    integrity: string;
    size: BigInteger;
    time: string;
    creator: string;
    upload_id: string | null;
  };
  tokens: { name: string; role: Role; hash: string; time: string; creator: string };
}

/** The database, or a transaction on it. */
export type Sql = Kysely<Tables>;
