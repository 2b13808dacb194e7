import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describeFileError } from "../system/file-error.ts";
import { refuse } from "./refusal.ts";

/** Runs `work` with a temporary folder. */
export async function withScratch<T>(work: (dir: string) => Promise<T>): Promise<T> {
  const dir = makeScratch();
  const onSignal = (signal: NodeJS.Signals): void => {
    remove(dir);
    process.kill(process.pid, signal);
  };
  process.once("SIGINT", onSignal).once("SIGTERM", onSignal);
  try {
    return await work(dir);
  } finally {
    process.off("SIGINT", onSignal).off("SIGTERM", onSignal);
    remove(dir);
  }
}

function makeScratch(): string {
  try {
    removeAbandoned();
    return mkdtempSync(join(tmpdir(), `planner-scratch-${process.pid}-`));
  } catch (error) {
    return refuse(describeFileError("use", `${tmpdir()} (TMPDIR)`, error));
  }
}

/** Removes the scratch folders of commands that were killed before they could clean up. */
function removeAbandoned(): void {
  for (const name of readdirSync(tmpdir())) {
    const pid = /^planner-scratch-(\d+)-/.exec(name)?.[1];
    try {
      if (pid) process.kill(Number(pid), 0);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ESRCH") remove(join(tmpdir(), name));
    }
  }
}

function remove(dir: string): void {
  try {
    rmSync(dir, { recursive: true, force: true });
  } catch {
    // Another user's is theirs to remove.
  }
}
