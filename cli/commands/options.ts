import type { OptionSpec } from "../command.ts";

// Options that several commands share.

export const verbose = { flags: "-v, --verbose", does: "fold nothing" };
export const comment = { flags: "-m, --comment <text>", does: "why, for the history" };
export const allowDataLoss = {
  flags: "--allow-data-loss",
  does: "let the change discard zones' stored data",
};
export const timeout = {
  flags: "--timeout <duration>",
  does: "give up after this long, with status 3",
  default: "5m",
};
export const exitCode = { flags: "--exit-code", does: "exit with status 2 if there are differences" };
export const rebalance = {
  flags: "--rebalance",
  does: "move the fewest zones that even out each service's spread",
};
export const limit = (count: string): OptionSpec => ({
  flags: "-n, --limit <count>",
  does: `how many to show; default: ${count}`,
});
export const rollout = [timeout, comment, allowDataLoss, verbose];
export const server = (address: string): OptionSpec[] => [
  { flags: "--listen <host:port>", does: "where to listen; port 0 picks a free one", default: address },
  { flags: "--tls-cert <file>", does: "the server's certificate chain, as PEM" },
  { flags: "--tls-key <file>", does: "its private key" },
  {
    flags: "--log-level <level>",
    does: "the least that is logged",
    default: "info",
    choices: ["debug", "info", "warn", "error", "silent"],
  },
];
