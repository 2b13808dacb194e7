import { cached, compareText } from "../../base/records.ts";
import type { ProcessInfo, ProcessTable } from "./process-table.ts";

/** In each zone's environment: its id and the digest of what it was started with. */
export const LAUNCH_VARIABLE = "PLANNER_LAUNCH";

export interface Survivor {
  readonly pid: number;
  /** Undefined when the leader has gone and left others of its group behind. */
  readonly birth: string | undefined;
  readonly launch: string | undefined;
}

/** Finds the processes that an earlier run of the agent left. No process is taken for a zone's on its pid alone. */
export class Survivors {
  #marked: Map<string, Survivor[]> | undefined;
  #snapshot: ProcessInfo[] | undefined;

  constructor(private readonly table: ProcessTable) {}

  /** `recorded` is missing if the agent stopped between starting a process and writing it down. */
  find(zoneId: string, recorded: Survivor | undefined, logPath?: string): Survivor | undefined {
    if (recorded?.birth !== undefined && this.table.get(recorded.pid)?.birth === recorded.birth)
      return recorded;
    // A daemon that the zone forked inherits the variable too, so only the recorded group counts, if there is one.
    const marked = this.#markedGroups()
      .get(zoneId)
      ?.find(({ pid }) => pid === (recorded?.pid ?? pid));
    // Read again, since the search may be old by the time a config names the zone.
    if (marked && this.table.get(marked.pid)?.birth === marked.birth) return marked;
    // A server that sets its process title overwrites its environment, but still writes to the zone's log.
    const writer =
      logPath &&
      !recorded &&
      this.#all().find(({ pid, group }) => pid === group && this.table.output(pid) === logPath);
    return writer ? { pid: writer.pid, birth: writer.birth, launch: undefined } : undefined;
  }

  #all(): ProcessInfo[] {
    this.#snapshot ??= this.table.all().sort((a, b) => compareText(a.birth, b.birth));
    return this.#snapshot;
  }

  /** The groups in which a process has the launch variable, by zone, oldest first. */
  #markedGroups(): Map<string, Survivor[]> {
    if (this.#marked) return this.#marked;
    this.#marked = new Map();
    const births = new Map(this.#all().map(({ pid, birth }) => [pid, birth]));
    for (const { pid, group } of this.#all()) {
      const [zoneId, launch] = this.table.variable(pid, LAUNCH_VARIABLE)?.split("/") ?? [];
      if (!zoneId || (pid !== group && births.has(group))) continue;
      cached(this.#marked, zoneId, (): Survivor[] => []).push({
        pid: group,
        birth: births.get(group),
        launch,
      });
    }
    return this.#marked;
  }
}
