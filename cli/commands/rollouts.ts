import type { CommandSpec } from "../command.ts";
import { comment, exitCode, limit, rebalance, rollout, timeout, verbose } from "./options.ts";

const change = () => import("../actions/change.ts");
const target = () => import("../actions/target.ts");

/** Whole changes, and how they went. */
export const ROLLOUT_COMMANDS: readonly CommandSpec[] = [
  {
    usage: "demo",
    does: "Run the whole story on local agents, then clean up",
    example: "demo --keep",
    options: [{ flags: "--keep", does: "leave it running until Ctrl-C" }],
    load: async () => (await import("../demo/demo.ts")).demo,
  },
  {
    usage: "init [file]",
    does: "Write a commented fleet file to start from",
    example: "init fleet.yaml",
    load: async () => (await import("../actions/init.ts")).init,
  },
  {
    usage: "plan [file]",
    does: "Forecast a whole rollout, or the loss of a sled. Changes nothing",
    example: "plan fleet.yaml --lose rack=r1",
    options: [
      {
        flags: "--lose <sled>",
        does: "what if this sled, or all with label=value, died and were expunged",
        repeatable: true,
      },
      {
        flags: "--drain <sled>",
        does: "what if this sled, or all with label=value, were drained",
        repeatable: true,
      },
      rebalance,
      exitCode,
      verbose,
    ],
    load: async () => (await change()).plan,
  },
  {
    usage: "apply <file>",
    does: "Forecast, ask, set the policy and converge",
    example: "apply fleet.yaml -m 'web 1.4'",
    options: rollout,
    load: async () => (await change()).apply,
  },
  {
    usage: "revert <generation>",
    does: "Return to a generation's services and pools: forecast, ask and converge",
    example: "revert 7",
    options: rollout,
    load: async () => (await change()).revert,
  },
  {
    usage: "converge",
    does: "Collect, plan, set the target and execute until the fleet matches the policy",
    example: "converge --timeout 10m",
    options: [timeout, comment, rebalance],
    load: async () => (await change()).converge,
  },
  {
    usage: "status",
    does: "Say whether the fleet matches the policy, and what it waits for",
    example: "status",
    options: [{ flags: "--exit-code", does: "exit with status 3 unless it has converged" }, verbose],
    load: async () => (await import("../actions/status.ts")).status,
  },
  {
    usage: "history",
    does: "Show who set which generation, when and why",
    example: "history --diff -n 3",
    options: [
      limit("20, or all with --json"),
      { flags: "--diff", does: "show what each changed" },
      { flags: "--keep <count>", does: "from now on keep this many generations; at first 1000" },
      verbose,
    ],
    load: async () => (await target()).history,
  },
  {
    usage: "execute",
    does: "Execute the target once, and report on each sled",
    example: "execute",
    load: async () => (await target()).execute,
  },
  {
    usage: "simulate <file>",
    does: "Converge a fleet file on simulated sleds, with no agents and no database",
    example: "simulate fleet.yaml --script lose-a-sled.txt",
    options: [
      { flags: "--script <file>", does: "commands to run once it has settled" },
      { flags: "--seed <text>", does: "what the ids follow from", default: "1" },
    ],
    load: async () => (await import("../actions/simulate.ts")).simulateFile,
  },
];
