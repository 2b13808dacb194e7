import { setTimeout as sleep } from "node:timers/promises";
import { plural } from "../base/text.ts";
import type { Round } from "../schema/api/views.ts";
import { line } from "../text/layout.ts";
import { describeWait, subjectOf } from "../text/words.ts";
import { adviseOn, statusText } from "./actions/status.ts";
import { durationArgument } from "./arguments.ts";
import type { ExitStatus } from "./exit-status.ts";
import { sizeOfChange } from "./format.ts";
import type { Session } from "./session.ts";
import { Stop } from "./stop.ts";

const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 500;
const SLOW_ROUND_MS = 8000;

export interface ConvergeOptions {
  readonly timeout: string;
  readonly comment?: string;
  readonly rebalance?: boolean;
}

/**
 * Has the controller turn the loop until the fleet matches, nothing but an operator can help, or time
 * is up. Each round is whole and stored, so this can be interrupted at any moment and run again.
 */
export async function convergeFleet(
  session: Session,
  options: ConvergeOptions,
  policyVersion?: number,
): Promise<ExitStatus> {
  const { terminal } = session;
  const deadline = Date.now() + durationArgument(options.timeout, "--timeout");
  const startedMs = performance.now();
  const link = await session.link();
  const said = new Set<string>();
  let { rebalance } = options;
  let blueprints = 0;
  let last: Round | undefined;
  for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(pauseMs * 2, MAX_PAUSE_MS)) {
    const body = { comment: options.comment, rebalance, expected_version: policyVersion };
    const round = await terminal.during(
      "Working, perhaps to deliver an artifact",
      link.call("POST /v1/rounds", { body, query: { waited_ms: Math.round(performance.now() - startedMs) } }),
      SLOW_ROUND_MS,
    );
    if (round._tag === "Right") {
      last = round.right;
      rebalance = false;
      tell(session, last, said);
      if (last.planned.changed) [blueprints, pauseMs] = [blueprints + 1, FIRST_PAUSE_MS];
      if (last.planned.state !== "progressing") break;
    } else {
      const { code, message } = round.left;
      const mayPass = code === "unavailable" || (code === "unreachable" && last !== undefined);
      if (!mayPass || Date.now() >= deadline) throw new Stop(round.left, code === "paused" ? 3 : 1);
      if (said.size < said.add(message).size) terminal.note(`${message} Trying again…`);
    }
    if (Date.now() >= deadline) break;
    await sleep(pauseMs);
  }

  const { state, generation, waiting, warnings, services } = last?.planned ?? {};
  const converged = state === "converged";
  // The status adds what a failing zone last said.
  const status =
    converged && !waiting?.length && !warnings?.length ? undefined : await session.call("GET /v1/status");
  const verdict = converged
    ? line(`Converged at generation ${generation}, after ${plural(blueprints, "step")}.`, "add")
    : line(
        state === "stuck"
          ? "Not converged: it needs an operator."
          : `Not converged within ${options.timeout}. \`planner converge\` carries on.`,
        "remove",
      );
  terminal.result(
    { converged, state, generation, blueprints, services, waiting, warnings, outputs: status?.outputs ?? [] },
    () => [...(status ? [...statusText(status, false), ""] : []), verdict],
  );
  await adviseOn(session, waiting ?? []);
  return converged ? 0 : 3;
}

/** A line for each generation and each new fault. On a terminal, one more follows what is waited for. */
function tell({ terminal }: Session, { planned, execution }: Round, said: Set<string>): void {
  const lagging = planned.services.filter(
    ({ healthy, wanted, outdated }) => healthy !== wanted || outdated > 0,
  );
  const counts = lagging
    .slice(0, 3)
    .map(
      ({ name, healthy, wanted, outdated }) =>
        `${name} ${healthy}/${wanted} healthy${outdated ? `, ${outdated} outdated` : ""}`,
    );
  if (planned.changed)
    terminal.note(
      `generation ${planned.generation}  ${sizeOfChange(planned.summary).padEnd(20)}  ${counts.join("; ")}`.trimEnd(),
    );
  const faults = [
    ...execution.sleds.flatMap(({ sled, outcome, message }) =>
      outcome === "failed" ? `sled ${sled}: ${message}` : [],
    ),
    ...planned.waiting.flatMap((wait) =>
      wait.code === "sleds_silent" || wait.code === "zones_failing"
        ? `${subjectOf(wait)}: ${describeWait(wait).replace(/; trying again.*/, "")}`
        : [],
    ),
  ];
  for (const fault of faults.slice(0, 5))
    if (said.size < said.add(fault).size) terminal.note([line(`  ! ${fault}`, "change")]);
  const wait = planned.waiting.find(({ outlook }) => outlook === "soon");
  if (wait) terminal.progress(`  … ${subjectOf(wait)}: ${describeWait(wait)}`);
}
