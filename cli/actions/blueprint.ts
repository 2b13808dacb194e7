import { sortedEntries } from "../../base/records.ts";
import { plural, shortId, timeText } from "../../base/text.ts";
import { diffText, placeOf, summaryText } from "../../text/diff-text.ts";
import { line, sections } from "../../text/layout.ts";
import { reportText } from "../../text/report-text.ts";
import { describeReason } from "../../text/words.ts";
import { limitArgument } from "../arguments.ts";
import type { Action } from "../command.ts";
import { sizeOfChange, table } from "../format.ts";

interface CreateOptions {
  readonly comment?: string;
  readonly adopt?: boolean;
  readonly rebalance?: boolean;
  readonly allowDataLoss?: boolean;
}

export const create: Action = async (
  session,
  _,
  { comment, adopt, rebalance, allowDataLoss }: CreateOptions,
) => {
  const body = { comment, adopt, rebalance, allow_data_loss: allowDataLoss };
  const planned = await session.terminal.during("Planning", session.call("POST /v1/blueprints", { body }));
  const { changed, id, generation, summary, state } = planned;
  const headline = changed
    ? `Blueprint ${generation} (${shortId(id)}): ${summaryText(summary)}`
    : `Nothing changes. The target stays at generation ${generation}.`;
  // A new blueprint mostly waits for its own execution, so only the waits that need an operator are shown.
  const waiting = changed ? planned.waiting.filter(({ outlook }) => outlook === "operator") : planned.waiting;
  session.terminal.result(planned, () => sections([line(headline)], reportText({ ...planned, waiting })));
  if (changed) session.terminal.next("`planner blueprint diff`, then `planner target set latest`");
  else if (state === "progressing")
    session.terminal.next("`planner inventory collect` for newer evidence, or `planner converge`");
  return 0;
};

export const list: Action = async (session, _, options: { limit?: string }) => {
  const blueprints = await session.list("GET /v1/blueprints", {}, limitArgument(options));
  const rows = blueprints.map((row) => [
    row.generation,
    shortId(row.id),
    row.standing.replace("_", " "),
    timeText(row.time),
    row.creator,
    sizeOfChange(row.summary),
    row.comment,
  ]);
  session.terminal.result(blueprints, () =>
    table(["GENERATION", "ID", "STANDING", "PLANNED", "BY", "ZONES", "COMMENT"], rows, "No blueprints."),
  );
  return 0;
};

export const show: Action = async (session, [ref = ""]) => {
  const blueprint = await session.call("GET /v1/blueprints/{ref}", { params: { ref } });
  const { generation, id, creator, time, policy_version, comment } = blueprint;
  session.terminal.result(blueprint, () => {
    const sleds = sortedEntries(blueprint.sleds);
    const sledRows = sleds.map(([name, sled]) => [
      name,
      sled.generation,
      sled.policy,
      sled.state,
      sled.zones.length,
    ]);
    const zoneRows = sleds.flatMap(([name, { zones }]) =>
      zones.map((zone) => [
        name,
        zone.service,
        shortId(zone.id),
        placeOf(zone),
        zone.disposition,
        describeReason(zone.reason),
      ]),
    );
    return sections(
      [
        line(`Blueprint ${generation} (${id})`, "heading"),
        line(
          `Planned by ${creator} at ${timeText(time)}, for policy version ${policy_version}.${comment ? ` ${comment}` : ""}`,
        ),
      ],
      table(["SLED", "CONFIG", "POLICY", "STATE", "ZONES"], sledRows, "No sleds."),
      table(["SLED", "SERVICE", "ZONE", "AT", "DISPOSITION", "LAST CHANGE"], zoneRows, "No zones."),
    );
  });
  return 0;
};

export const diff: Action = async (
  session,
  [first, second],
  options: { exitCode?: boolean; patch?: boolean; verbose?: boolean },
) => {
  const query = second === undefined ? { to: first } : { from: first, to: second };
  let changed: boolean;
  if (options.patch) {
    const answer = await session.call("GET /v1/patch", { query });
    session.terminal.json(answer.patch);
    changed = answer.changed;
  } else {
    const view = await session.call("GET /v1/diff", { query });
    session.terminal.result(view, () => diffText(view, { verbose: options.verbose, report: view }));
    if (first === undefined)
      session.terminal.next(
        view.changed
          ? "`planner target set latest`"
          : "`planner blueprint create`, or `planner blueprint diff target` for the last change",
      );
    changed = view.changed;
  }
  return options.exitCode && changed ? 2 : 0;
};

export const check: Action = async (session, [ref = ""]) => {
  const result = await session.call("GET /v1/blueprints/{ref}/check", { params: { ref } });
  session.terminal.result(result, () => [
    `Blueprint ${shortId(result.id)} ${result.passed ? "passes" : "fails"} the check.`,
    ...result.violations.map(({ rule, message }) => line(`  ${rule}: ${message}`, "remove")),
  ]);
  return result.passed ? 0 : 1;
};

export const replay: Action = async (session, [ref = ""]) => {
  const result = await session.call("GET /v1/blueprints/{ref}/replay", { params: { ref } });
  const { id, identical, patch } = result;
  session.terminal.result(result, () => [
    `Planning ${shortId(id)} again ${identical ? "gives the same blueprint" : `differs in ${plural(patch.length, "place")}; another release may have planned it`}.`,
    ...patch.slice(0, 20).map(({ op, path }) => `  ${op} ${path}`),
  ]);
  return identical ? 0 : 1;
};
