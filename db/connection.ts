import { type Expression, Kysely, PostgresDialect, type PostgresPool, type SqlBool, sql } from "kysely";
import pRetry from "p-retry";
import { codeOf, messageOf } from "../base/errors.ts";
import type { Failure } from "../schema/failure.ts";
import type { Sql, Tables } from "./tables.ts";

/**
 * The errors after which a transaction is run again: a serialization failure, a deadlock, and two writers
 * that chose the same next number.
 */
const WORTH_REPEATING = new Set(["40001", "40P01", "23505"]);

/** One set of queries serves the embedded database and PostgreSQL alike. */
export class Connection {
  readonly sql: Sql;

  /** `needsVacuum` is for a database that runs no vacuum of its own. */
  constructor(
    private readonly pool: PostgresPool,
    readonly needsVacuum: boolean,
  ) {
    this.sql = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });
  }

  /** A serializable transaction, run again if another got in its way. `work` must have no other effect. */
  write<T>(work: (sql: Sql) => Promise<T>): Promise<T> {
    return repeatOnConflict(() => this.sql.transaction().setIsolationLevel("serializable").execute(work));
  }

  /** Reads from one snapshot. */
  read<T>(work: (sql: Sql) => Promise<T>): Promise<T> {
    return this.sql
      .transaction()
      .setIsolationLevel("repeatable read")
      .setAccessMode("read only")
      .execute(work);
  }

  close(): Promise<void> {
    return this.pool.end();
  }
}

export function repeatOnConflict<T>(attempt: () => Promise<T>, alsoOn: readonly string[] = []): Promise<T> {
  const shouldRetry = ({ error }: { error: Error }): boolean =>
    WORTH_REPEATING.has(codeOf(error) ?? "") || alsoOn.includes(codeOf(error) ?? "");
  return pRetry(attempt, { retries: 20, minTimeout: 5, maxTimeout: 500, randomize: true, shouldRetry });
}

/**
 * Like SQL's `in`, with all the values in one array parameter, since a statement takes at most 65,535
 * parameters.
 */
export function among(column: string, values: readonly string[]): Expression<SqlBool> {
  return sql`${sql.ref(column)} = any(${values}::text[])`;
}

export function* batchesOf<T>(items: readonly T[], size = 2000): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** Thrown when a stored document was pruned while it was being read. */
export class Pruned extends Error {}

/** The failure for an error that the database's absence, or another controller's work, explains. */
export function databaseFailure(error: unknown): Failure | undefined {
  if (error instanceof Pruned)
    return { code: "not_found", message: "It was pruned from the history while it was being read." };
  const code = codeOf(error) ?? "";
  const isAway =
    /^(08|57P|53|25P03|ECONN|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENOTFOUND|EAI_AGAIN)/.test(code) ||
    /^(Connection terminated|Client has encountered a connection error|timeout exceeded when trying to connect|Query read timeout)/.test(
      messageOf(error),
    );
  if (isAway) return { code: "unavailable", message: "The database is not answering. Try again shortly." };
  return WORTH_REPEATING.has(code)
    ? { code: "unavailable", message: "The database is too busy with other writers. Try again shortly." }
    : undefined;
}
