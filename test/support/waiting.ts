import { setTimeout as sleep } from "node:timers/promises";
import { systemProcessTable } from "../../agent/processes/process-table.ts";

/** Asking takes processor time from what is being waited for, so a long wait asks less often. */
const pauseAfter = (waitedMs) => Math.min(40 + waitedMs / 4, 400);

/** Asks until the answer is truthy, and returns it. A throw counts as "not yet". */
export async function until(condition, timeoutMs = 60_000) {
  let last;
  for (
    const start = Date.now();
    Date.now() < start + timeoutMs;
    await sleep(pauseAfter(Date.now() - start))
  ) {
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      last = error;
    }
  }
  throw new Error(`never came true: ${condition}`, { cause: last });
}

const table = systemProcessTable();

export const isAlive = (pid) => table.get(pid) !== undefined;
export const membersOf = (group) => table.all().filter((info) => info.group === group);

/** The leaders of a zone's process groups, found without the agent's help. */
export function leadersOf(zoneIds) {
  const leaders = table.all().filter(({ pid, group }) => pid === group);
  return leaders.flatMap(({ pid }) => {
    const zone = table.variable(pid, "PLANNER_LAUNCH")?.split("/")[0];
    return zoneIds.includes(zone) ? { zone, pid } : [];
  });
}
