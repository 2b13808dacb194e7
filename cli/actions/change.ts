import type { PolicyChange } from "../../schema/api/views.ts";
import type { Forecast } from "../../schema/forecast.ts";
import { forecastText } from "../../text/forecast-text.ts";
import { countArgument, durationArgument } from "../arguments.ts";
import type { Action } from "../command.ts";
import { type ConvergeOptions, convergeFleet } from "../converge.ts";
import type { ExitStatus } from "../exit-status.ts";
import { readFleetFile } from "../files.ts";
import type { Session } from "../session.ts";
import { Stop } from "../stop.ts";

interface PlanOptions {
  readonly lose?: string[];
  readonly drain?: string[];
  readonly rebalance?: boolean;
  readonly exitCode?: boolean;
  readonly verbose?: boolean;
}

interface RolloutOptions extends ConvergeOptions {
  readonly allowDataLoss?: boolean;
  readonly verbose?: boolean;
}

export const plan: Action = async (
  session,
  [file],
  { lose, drain, rebalance, exitCode, verbose }: PlanOptions,
) => {
  const fleet = file === undefined ? undefined : await readFleetFile(file);
  const forecast = await session.terminal.during(
    "Forecasting",
    session.call("POST /v1/forecasts", { body: { fleet, lose, drain, rebalance } }),
  );
  session.terminal.result(forecast, () => forecastText(forecast, verbose));
  if (forecast.changed && !lose && !drain) {
    const command = file
      ? `apply ${file}${forecast.needs_data_loss_allowed ? " --allow-data-loss" : ""}`
      : `converge${rebalance ? " --rebalance" : ""}`;
    session.terminal.next(`\`planner ${command}\``);
  }
  return exitCode && (forecast.changed || forecast.changes_policy) ? 2 : 0;
};

export const apply: Action = async (session, [file = ""], options: RolloutOptions) => {
  const fleet = await readFleetFile(file);
  return rollOut(
    session,
    { comment: `apply ${file}`, ...options },
    () => session.call("POST /v1/forecasts", { body: { fleet } }),
    (consent) => session.call("PUT /v1/policy", { body: { fleet, ...consent } }),
  );
};

export const revert: Action = async (session, [text = ""], options: RolloutOptions) => {
  const generation = countArgument(text, "The generation");
  return rollOut(
    session,
    { comment: `revert to generation ${generation}`, ...options },
    () => session.call("POST /v1/forecasts", { body: { revert_to: generation } }),
    (consent) => session.call("POST /v1/reverts", { body: { generation, ...consent } }),
  );
};

/** Forecasts, asks, changes the policy unless it has moved meanwhile, and converges. */
async function rollOut(
  session: Session,
  options: RolloutOptions,
  foresee: () => Promise<Forecast>,
  commit: (consent: { allow_data_loss?: boolean; expected_version: number }) => Promise<PolicyChange>,
): Promise<ExitStatus> {
  durationArgument(options.timeout, "--timeout");
  const forecast = await session.terminal.during("Forecasting", foresee());
  session.terminal.show([...forecastText(forecast, options.verbose), ""]);
  if (forecast.needs_data_loss_allowed && !options.allowDataLoss) {
    throw new Stop({
      code: "data_loss",
      message:
        "This would discard stored data, so nothing was changed. Pass --allow-data-loss if that is meant.",
    });
  }
  if (forecast.changed || forecast.changes_policy) await session.terminal.confirm("Go ahead?");
  const { version } = await commit({
    allow_data_loss: options.allowDataLoss,
    expected_version: forecast.policy_version,
  });
  return convergeFleet(session, options, version);
}

export const converge: Action = (session, _, options: ConvergeOptions) => convergeFleet(session, options);

export const restart: Action = async (session, [name = ""], options: ConvergeOptions) => {
  durationArgument(options.timeout, "--timeout");
  // Converging also carries out any other pending change, so those are shown and confirmed first.
  const pending = await session.call("POST /v1/forecasts", { body: {} });
  if (pending.changed) {
    session.terminal.show(forecastText(pending));
    await session.terminal.confirm(
      "These changes are pending, and would be made along with the restart. Go ahead?",
    );
  }
  const { version } = await session.call("POST /v1/services/{name}/restart", { params: { name } });
  return convergeFleet(session, { comment: `restart ${name}`, ...options }, version);
};
