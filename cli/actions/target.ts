import { countOf } from "../../base/records.ts";
import { plural, shortId, timeText } from "../../base/text.ts";
import type { DiffView, HistoryEntry, Settings, SledOutcome } from "../../schema/api/views.ts";
import { diffText } from "../../text/diff-text.ts";
import { type Line, line, sections } from "../../text/layout.ts";
import { countArgument, limitArgument } from "../arguments.ts";
import type { Action } from "../command.ts";
import { sizeOfChange, table } from "../format.ts";
import { orStop } from "../stop.ts";

const MAX_SLEDS = 30;

export const set: Action = async (
  session,
  [ref = ""],
  { comment, verbose }: { comment?: string; verbose?: boolean },
) => {
  // From here on it goes by id, so that what is set is what was shown, whatever `latest` has become.
  const { id, generation, standing } = await session.call("GET /v1/blueprints/{ref}/summary", {
    params: { ref },
  });
  if (standing === "candidate") {
    const view = await session.call("GET /v1/diff", { query: { to: id } });
    session.terminal.show(diffText(view, { verbose, report: view }));
    await session.terminal.confirm(`Make generation ${generation} the target?`);
  }
  const target = await session.call("PUT /v1/target", { body: { ref: id, comment } });
  session.terminal.result(
    target,
    () => `Generation ${generation} is ${standing === "target" ? "already" : "now"} the target.`,
  );
  const executesItself = !(await session.link()).isInProcess;
  session.terminal.next(
    target.paused
      ? "`planner target resume`"
      : executesItself
        ? "`planner status`; the controller is executing it"
        : "`planner execute`",
  );
  return 0;
};

export const show: Action = async (session) => {
  const target = await session.call("GET /v1/target");
  session.terminal.result(target, () => [headlineOf(target), settingsText(target)]);
  return 0;
};

function settingsText({ paused, auto }: Settings): string {
  return `Execution is ${paused ? "paused" : "on"}. Automatic planning is ${auto ? "on" : "off"}.`;
}

export function setting(body: Partial<Settings>): Action {
  return async (session) => {
    const settings = await session.call("PATCH /v1/settings", { body });
    session.terminal.result(settings, () => settingsText(settings));
    if (body.auto && (await session.link()).isInProcess)
      session.terminal.next("`planner serve`: it takes a running controller to act on this");
    return 0;
  };
}

const OUTCOMES: Readonly<Record<SledOutcome["outcome"], string>> = {
  pushed: "stored",
  unchanged: "had it already",
  superseded: "superseded: it has a newer one",
  evicted: "expunged, and told to stop its zones",
  gone: "expunged",
  foreign: "left alone: it holds a config that this database never issued",
  skipped: "not tried",
  failed: "failed",
};

export const execute: Action = async (session) => {
  const execution = await session.terminal.during("Executing", session.call("POST /v1/executions"));
  const { generation, sleds, superseded, claims_recorded, claims_released, decommissioned } = execution;
  const isFault = ({ outcome }: SledOutcome): boolean => outcome === "failed" || outcome === "foreign";
  const faults = countOf(sleds, isFault);
  const shown = sleds.length > MAX_SLEDS ? sleds.filter(isFault) : sleds;
  const extras = Object.entries({
    "claims recorded": claims_recorded,
    "claims released": claims_released,
    decommissioned,
  }).filter(([, count]) => count > 0);
  session.terminal.result(execution, () => [
    ...(shown.length > 0
      ? table(
          ["SLED", "CONFIG", "RESULT"],
          shown.map((row) => [
            row.sled,
            row.generation,
            [OUTCOMES[row.outcome], row.message].filter(Boolean).join(": "),
          ]),
          "",
        )
      : []),
    `Generation ${generation}${superseded ? " (since superseded)" : ""}: ${countOf(sleds, ({ outcome }) => outcome === "pushed")} of ${plural(sleds.length, "sled")} updated, ${faults} not reached${extras.map(([what, count]) => `; ${what}: ${count}`).join("")}.`,
  ]);
  session.terminal.next("`planner status`, or `planner zone list`");
  return faults > 0 ? 3 : 0;
};

function headlineOf({ generation, id, creator, time, comment }: HistoryEntry): Line {
  return line(
    `Generation ${generation} (${shortId(id)}), set by ${creator} at ${timeText(time)}${comment ? `: ${comment}` : ""}`,
    "heading",
  );
}

export const history: Action = async (
  session,
  _,
  options: { limit?: string; diff?: boolean; keep?: string; verbose?: boolean },
) => {
  if (options.keep !== undefined) {
    const settings = await session.call("PATCH /v1/settings", {
      body: { keep_history: countArgument(options.keep, "--keep") },
    });
    session.terminal.result(
      settings,
      () => `The history keeps the last ${plural(settings.keep_history, "generation")}.`,
    );
    return 0;
  }
  const entries: (HistoryEntry & { diff?: DiffView })[] = await session.list(
    "GET /v1/history",
    {},
    limitArgument(options),
  );
  for (const entry of options.diff ? entries : []) {
    const view = await (await session.link()).call("GET /v1/diff", { query: { to: entry.id } });
    // The oldest one that is kept has no parent to be compared with.
    const hasParent = entry.generation > 1 && !(view._tag === "Left" && view.left.code === "not_found");
    if (hasParent) entry.diff = orStop(view);
  }
  session.terminal.result(entries, () => {
    if (options.diff)
      return sections(
        ...entries.map((entry) => [
          headlineOf(entry),
          ...(entry.diff ? diffText(entry.diff, options).slice(1) : []),
        ]),
      );
    const rows = entries.map((row) => [
      row.generation,
      shortId(row.id),
      timeText(row.time),
      row.creator,
      sizeOfChange(row.summary),
      row.converged_time && "yes",
      row.comment,
    ]);
    return table(["GENERATION", "ID", "SET", "BY", "ZONES", "CONVERGED", "COMMENT"], rows, "");
  });
  if (!options.diff) session.terminal.next("`planner history --diff`, or `planner revert GENERATION`");
  return 0;
};
