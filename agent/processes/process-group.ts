import type { ChildProcess } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, must } from "../../base/errors.ts";
import type { ProcessTable } from "./process-table.ts";

const ADOPTED_POLL_MS = 1000;

/** A zone's process group, led by a process that this agent started or has adopted. */
export class ProcessGroup {
  /** How the leader ended, once it has. */
  ending: string | undefined;
  #poll: NodeJS.Timeout | undefined;

  constructor(
    private readonly table: ProcessTable,
    readonly pid: number,
    readonly birth: string | undefined,
    private readonly onEnd: () => void,
    private readonly child?: ChildProcess,
  ) {
    // An adopted process is not our child, so no event tells of its exit, and it has to be polled.
    if (child) child.once("exit", (status, signal) => this.#ended(describeExit(status, signal)));
    else this.#poll = setInterval(() => this.#look(), ADOPTED_POLL_MS);
  }

  /** A child whose birth cannot be read could not be told from a stranger later, so it is not left running. */
  static ledBy(child: ChildProcess, table: ProcessTable, onEnd: () => void): ProcessGroup {
    const pid = must(child.pid, "pid");
    try {
      return new ProcessGroup(table, pid, table.get(pid)?.birth, onEnd, child);
    } catch (error) {
      send(-pid, "SIGKILL");
      throw error;
    }
  }

  signalLeader(signal: string): void {
    this.#look();
    if (!this.ending) send(this.pid, signal);
  }

  /** The stop signal, the grace period, then a kill. It resolves only when no member is left. */
  async stop(signal: string, graceMs: number, isAbandoned: () => boolean = () => false): Promise<void> {
    const deadline = Date.now() + graceMs;
    if (this.#isAlive()) send(-this.pid, signal);
    for (let pauseMs = 2; this.#isAlive() && !isAbandoned(); pauseMs = Math.min(pauseMs * 2, 100)) {
      if (Date.now() >= deadline) send(-this.pid, "SIGKILL");
      await sleep(pauseMs);
    }
    this.release();
  }

  /** Stops watching. The processes go on. */
  release(): void {
    clearInterval(this.#poll);
  }

  /** The system reuses no pid while a group of that number has members. So if a stranger has ours, none is left. */
  #isAlive(): boolean {
    const leader = this.table.get(this.pid);
    if (leader) return leader.birth === this.birth;
    return send(-this.pid, 0) && this.table.all().some(({ group }) => group === this.pid);
  }

  #look(): void {
    try {
      if (!this.child && this.table.get(this.pid)?.birth !== this.birth) this.#ended("exited");
    } catch {
      // The process table could not be read just now. The next poll tries again.
    }
  }

  #ended(how: string): void {
    this.release();
    this.ending ??= how;
    this.onEnd();
  }
}

export function describeExit(status: number | null, signal: string | null): string {
  return signal ? `was killed by ${signal}` : `exited with status ${status}`;
}

/** Returns whether there was anything to send it to. */
export function send(target: number, signal: string | 0): boolean {
  try {
    return process.kill(target, signal);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}
