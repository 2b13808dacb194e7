import { timeText } from "../../base/text.ts";
import type { PolicyChange } from "../../schema/api/views.ts";
import { reportText } from "../../text/report-text.ts";
import type { Action } from "../command.ts";
import { readFleetFile } from "../files.ts";
import type { Session } from "../session.ts";

/** How every command that changes the policy ends. */
export function printPolicyChange(
  { terminal }: Session,
  change: PolicyChange,
  done: string,
  next = "`planner plan` to see what follows, then `planner converge`",
): undefined {
  const warnings = reportText({ waiting: [], warnings: change.warnings });
  if (warnings.length > 0) terminal.note(warnings);
  terminal.result(change, () =>
    change.changed
      ? `${done} Policy version ${change.version}.`
      : `The policy already says so. It stays at version ${change.version}.`,
  );
  if (change.changed) terminal.next(next);
}

export const set: Action = async (session, [file = ""], options: { allowDataLoss?: boolean }) => {
  const fleet = await readFleetFile(file);
  const change = await session.call("PUT /v1/policy", {
    body: { fleet, allow_data_loss: options.allowDataLoss },
  });
  return printPolicyChange(
    session,
    change,
    "Recorded.",
    "`planner inventory collect`, then `planner blueprint create`",
  );
};

export const show: Action = async (session) => {
  const policy = await session.call("GET /v1/policy");
  const { Scalar, stringify } = await import("yaml");
  const { version, time, creator, fleet, sled_policies } = policy;
  // Text with a control character other than a newline is quoted, so that what is printed reads back the
  // same.
  const quoteOdd = (_: unknown, value: unknown): unknown =>
    typeof value === "string" && /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/u.test(value.replaceAll("\n", ""))
      ? Object.assign(new Scalar(value), { type: "QUOTE_DOUBLE" })
      : value;

  session.terminal.result(policy, () => [
    time
      ? `# Policy version ${version}, set by ${creator} at ${timeText(time)}.`
      : "# No policy has been set yet.",
    ...Object.entries(sled_policies).map(([name, state]) => `# Sled ${name} is ${state}.`),
    ...stringify(fleet, quoteOdd, { lineWidth: 0, aliasDuplicateObjects: false }).trimEnd().split("\n"),
  ]);
  return 0;
};
