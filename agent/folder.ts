import { mkdir, realpath } from "node:fs/promises";
import { dirname, join } from "node:path";
import { right } from "fp-ts/lib/Either.js";
import { messageOf } from "../base/errors.ts";
import { fail, type Result } from "../schema/failure.ts";
import { syncPath } from "../system/durable-file.ts";
import { tryLock } from "../system/file-lock.ts";

/** Makes an agent's folder and locks it: two agents on one ledger would each run every zone. */
export async function claimFolder(
  given: string,
  advice: string,
): Promise<Result<{ dir: string; unlock: () => void }>> {
  try {
    // Zones of other users must be able to pass through to their own folders.
    const made = await mkdir(given, { recursive: true, mode: 0o711 });
    const dir = await realpath(given);
    if (made) await syncPath(dirname(dir));
    for (const name of ["records", "logs"]) await mkdir(join(dir, name), { recursive: true, mode: 0o700 });
    await mkdir(join(dir, "zones"), { recursive: true, mode: 0o711 });
    const unlock = tryLock(join(dir, "agent.lock"));
    return unlock ? right({ dir, unlock }) : fail("cannot_start", `An agent is running on ${dir}. ${advice}`);
  } catch (error) {
    return fail("cannot_start", `Cannot use ${given} as the agent's folder: ${messageOf(error)}.`);
  }
}
