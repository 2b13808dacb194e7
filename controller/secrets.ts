import { link, mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { isLeft, right } from "fp-ts/lib/Either.js";
import { codeOf } from "../base/errors.ts";
import { foundFleet, storedFingerprint } from "../db/open-store.ts";
import type { Store } from "../db/store.ts";
import { newToken, secretFingerprint } from "../http/tokens.ts";
import { fail, type Result } from "../schema/failure.ts";
import { readIfThere, syncPath, writeDurably } from "../system/durable-file.ts";

/** A secret kept in the state folder, made on first use. Two processes that race for it get the same one. */
export async function keptSecret(stateDir: string, name: string): Promise<Result<string>> {
  const path = join(stateDir, name);
  if ((await readIfThere(path)) === undefined) {
    await mkdir(stateDir, { recursive: true, mode: 0o700 });
    const draft = `${path}.${process.pid}`;
    await writeDurably(draft, `${newToken()}\n`);
    await link(draft, path).catch((error) => {
      if (codeOf(error) !== "EEXIST") throw error;
    });
    await rm(draft);
    await syncPath(stateDir);
  }
  const secret = (await readIfThere(path))?.trim();
  return secret ? right(secret) : fail("cannot_start", `${path} is empty. Remove it, and one will be made.`);
}

/** The secret behind the sled tokens. With any other, this controller could reach no agent. */
export async function settleFleetSecret(
  store: Store,
  stateDir: string,
  given: string | undefined,
): Promise<Result<string>> {
  const path = join(stateDir, "fleet-secret");
  const source = given === undefined ? path : "PLANNER_FLEET_SECRET";
  const recorded = await storedFingerprint(store);
  const kept = given || recorded ? undefined : await keptSecret(stateDir, "fleet-secret");
  if (kept && isLeft(kept)) return kept;
  const secret = given ?? kept?.right ?? (await readIfThere(path))?.trim();
  if (!secret)
    return fail(
      "cannot_start",
      `This database already has a fleet secret. Set PLANNER_FLEET_SECRET to it, or put it in ${path}.`,
    );
  const fingerprint = secretFingerprint(secret);
  if (fingerprint === (recorded ?? (await foundFleet(store, fingerprint)))) return right(secret);
  return fail(
    "cannot_start",
    `The fleet secret in ${source} is not the one that this database was made with.`,
  );
}
