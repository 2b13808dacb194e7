import pg from "pg";
import { Connection } from "./connection.ts";

export function connectPostgres(url: string, onError: (error: Error) => void): Connection {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    connectionString: url,
    types,
    max: 10,
    keepAlive: true,
    connectionTimeoutMillis: 10_000,
    // A controller that freezes inside a transaction must not hold up the others for long.
    idle_in_transaction_session_timeout: 15_000,
    application_name: "planner",
  });
  // Without listeners, a database that restarts would end this process.
  pool.on("error", onError).on("connect", (client) => client.on("error", () => {}));
  return new Connection(pool, false);
}
