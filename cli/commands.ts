import type { CommandSpec, OptionSpec } from "./command.ts";
import { ARTIFACT_COMMANDS } from "./commands/artifacts.ts";
import { FLEET_COMMANDS } from "./commands/fleet.ts";
import { ROLLOUT_COMMANDS } from "./commands/rollouts.ts";
import { SERVER_COMMANDS } from "./commands/servers.ts";
import { STEP_COMMANDS } from "./commands/steps.ts";

export const GLOBAL_OPTIONS: readonly (OptionSpec & { readonly env?: string })[] = [
  { flags: "--json", does: "print one JSON document on standard output" },
  { flags: "-y, --yes", does: "answer yes to any question" },
  {
    flags: "--state <dir>",
    does: "the state folder; default: sled-planner in the XDG state folder",
    env: "PLANNER_STATE",
  },
  {
    flags: "--server <urls>",
    does: "controllers to try in turn, with commas between; the token is PLANNER_TOKEN",
    env: "PLANNER_SERVER",
  },
  {
    flags: "--database <url>",
    does: "a PostgreSQL database, in place of the embedded one",
    env: "PLANNER_DATABASE",
  },
  {
    flags: "--ca <file>",
    does: "the authority behind the certificates of controllers and agents",
    env: "PLANNER_CA",
  },
  {
    flags: "--allow-plain-http",
    does: "let tokens cross a network without TLS",
    env: "PLANNER_ALLOW_PLAIN_HTTP",
  },
  {
    flags: "--max-artifact-size <size>",
    does: "the largest artifact that this controller stores; default: 1GiB",
    env: "PLANNER_MAX_ARTIFACT_SIZE",
  },
];

export const GROUPS: Readonly<Record<string, string>> = {
  policy: "What is wanted",
  inventory: "What the agents report",
  blueprint: "Plans, one step each",
  target: "The blueprint being made true",
  auto: "Whether controllers plan by themselves",
  sled: "Machines",
  disk: "Their disks",
  service: "What runs",
  zone: "Instances of services",
  artifact: "What zones run, built and stored",
  token: "Named tokens for the controller",
};

export const COMMANDS: readonly CommandSpec[] = [
  ...ROLLOUT_COMMANDS,
  ...STEP_COMMANDS,
  ...FLEET_COMMANDS,
  ...ARTIFACT_COMMANDS,
  ...SERVER_COMMANDS,
  {
    usage: "completion <shell>",
    does: "Print a completion script for bash or zsh",
    example: "completion bash >> ~/.bashrc",
    load: async () => (await import("./actions/completion.ts")).completion(COMMANDS, GLOBAL_OPTIONS),
  },
];
