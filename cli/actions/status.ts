import { plural, shortId } from "../../base/text.ts";
import type { Status } from "../../schema/api/views.ts";
import type { Wait } from "../../schema/report.ts";
import { type Line, line, sections, wrap } from "../../text/layout.ts";
import { reportText } from "../../text/report-text.ts";
import { describeConflict, describeFleetState } from "../../text/words.ts";
import type { Action } from "../command.ts";
import { sizeOfChange, table } from "../format.ts";
import type { Session } from "../session.ts";

const MAX_SERVICES = 30;
const MAX_GENERATIONS = 200;
const STALE_INVENTORY_MS = 60_000;

export const status: Action = async (session, _, options: { exitCode?: boolean; verbose?: boolean }) => {
  const current = await session.call("GET /v1/status");
  session.terminal.result(current, () => statusText(current, options.verbose === true));
  if (current.policy_version === 0) session.terminal.next("`planner init`, then `planner apply fleet.yaml`");
  else if (current.target.paused) session.terminal.next("`planner target resume`");
  else if (current.next_step && !current.target.auto)
    session.terminal.next("`planner blueprint create` to review one step, or `planner converge`");
  else await adviseOn(session, current.waiting);
  return options.exitCode && !current.converged ? 3 : 0;
};

/** The usual way out of the two commonest reasons to be stuck. */
export async function adviseOn(session: Session, waiting: readonly Wait[]): Promise<void> {
  // Advice is not printed beside JSON, so the history need not be fetched for it.
  if (session.options.json) return;
  const stuck = waiting.filter(({ outlook }) => outlook === "operator");
  const [silent] = stuck.flatMap((wait) => (wait.code === "sleds_silent" ? wait.sleds : []));
  if (stuck.some(({ code }) => code === "zones_failing" || code === "stalled")) {
    const [latest, ...earlier] = await session.list("GET /v1/history", {}, MAX_GENERATIONS);
    const good = earlier.find((entry) => entry.converged_time && entry.generation > 1);
    const wayBack =
      good && !latest?.converged_time
        ? `, or \`planner revert ${good.generation}\`, the last to converge`
        : "";
    session.terminal.next(`mend the service and \`planner apply\` it${wayBack}`);
  } else if (silent) {
    session.terminal.next(
      `bring back the agent of ${silent}, or see what \`planner plan --lose ${silent}\` says`,
    );
  }
}

export function statusText(current: Status, verbose: boolean): Line[] {
  const { state, target, sleds, next_step, collected_ms } = current;
  const headline = describeFleetState(state);
  const ageMs = Date.now() - (collected_ms ?? Date.now());
  const modes = [
    target.paused && "execution is paused",
    target.auto && "auto is on",
    ageMs > STALE_INVENTORY_MS && `inventory is ${Math.round(ageMs / 1000)}s old`,
  ];
  const isWell = ({ healthy, wanted, outdated }: Status["services"][number]): number =>
    Number(healthy === wanted && outdated === 0);
  const services = verbose
    ? current.services
    : current.services.toSorted((a, b) => isWell(a) - isWell(b)).slice(0, MAX_SERVICES);
  const hidden = current.services.length - services.length;
  return sections(
    [
      line(
        `${headline}. Generation ${target.generation}; ${sleds.answering} of ${plural(sleds.total, "sled")} answering${modes
          .filter(Boolean)
          .map((mode) => `; ${mode}`)
          .join("")}.`,
        "heading",
      ),
      ...(next_step
        ? [line(`There is a step to plan (zones: ${sizeOfChange(next_step)}). The counts below include it.`)]
        : []),
    ],
    [
      ...table(
        ["SERVICE", "HEALTHY", "ZONES", "OUTDATED"],
        services.map((row) => [row.name, `${row.healthy} of ${row.wanted}`, row.zones, row.outdated]),
        "No services.",
      ),
      ...(hidden > 0 ? [line(`and ${hidden} more`, "faint")] : []),
    ],
    current.conflicts.flatMap((conflict) => wrap("! ", describeConflict(conflict), "remove")),
    current.push_errors
      .slice(0, MAX_SERVICES)
      .flatMap(({ sled, message }) => wrap(`! sled ${sled} was not updated: `, message, "remove")),
    reportText(current, verbose),
    ...current.outputs.map(({ service, zone_id, output }) => [
      line(`last output of ${service} ${shortId(zone_id)}`, "heading"),
      ...output
        .trimEnd()
        .split("\n")
        .map((text) => line(`  | ${text.slice(0, 300)}`)),
    ]),
  );
}
