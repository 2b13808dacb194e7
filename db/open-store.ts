import { randomUUID } from "node:crypto";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { isLeft, right } from "fp-ts/lib/Either.js";
import { messageOf } from "../base/errors.ts";
import { emptyBlueprint } from "../schema/blueprint.ts";
import { fail, type Result } from "../schema/failure.ts";
import { tryLock } from "../system/file-lock.ts";
import { insertFirstTarget } from "./blueprints.ts";
import type { Connection } from "./connection.ts";
import { migrate } from "./migrate.ts";
import { Store } from "./store.ts";

export type DatabaseChoice = { readonly url: string } | { readonly stateDir: string };

/** Opens a database and brings its schema up to date. Each driver is loaded only if it is used. */
export async function openStore(
  choice: DatabaseChoice,
  onError: (error: Error) => void,
): Promise<Result<Store>> {
  let connection: Connection | undefined;
  try {
    if ("url" in choice) {
      if (!/^postgres(ql)?:\/\//.test(choice.url))
        return fail("cannot_start", "--database must be a URL such as postgres://user@host/name.");
      connection = (await import("./postgres.ts")).connectPostgres(choice.url, onError);
    } else {
      await mkdir(choice.stateDir, { recursive: true, mode: 0o700 });
      const unlock = tryLock(join(choice.stateDir, "database.lock"));
      if (!unlock) return fail("unavailable", `Another process has the database in ${choice.stateDir} open.`);
      connection = await (await import("./embedded.ts"))
        .openEmbedded(join(choice.stateDir, "database"), unlock)
        .catch((error) => {
          unlock();
          throw error;
        });
    }
    const migrated = await migrate(connection);
    if (!isLeft(migrated)) return right(new Store(connection));
    await connection.close();
    return migrated;
  } catch (error) {
    await connection?.close();
    return fail("cannot_start", `Cannot open the database: ${messageOf(error)}.`);
  }
}

export async function storedFingerprint({ connection }: Store): Promise<string | undefined> {
  return (await connection.sql.selectFrom("fleet").select("secret_fingerprint").executeTakeFirst())
    ?.secret_fingerprint;
}

/** Gives a new database its fleet and generation 1. Returns the fingerprint that is on record, whoever wrote it. */
export function foundFleet(store: Store, fingerprint: string): Promise<string> {
  return store.connection.write(async (transaction) => {
    const known = await transaction.selectFrom("fleet").select("secret_fingerprint").executeTakeFirst();
    if (known) return known.secret_fingerprint;
    await transaction
      .insertInto("fleet")
      .values({ id: 1, secret_fingerprint: fingerprint, claims_stamp: randomUUID() })
      .execute();
    await insertFirstTarget(store, transaction, emptyBlueprint(randomUUID(), new Date().toISOString()));
    return fingerprint;
  });
}
