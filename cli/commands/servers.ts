import type { CommandSpec } from "../command.ts";
import { server } from "./options.ts";

const admin = () => import("../actions/admin.ts");
const agent = () => import("../actions/agent.ts");

/** The servers, and looking after them. */
export const SERVER_COMMANDS: readonly CommandSpec[] = [
  {
    usage: "token create <name>",
    does: "Make a named token, and print it this once",
    example: "token create grafana --role viewer",
    options: [
      { flags: "--role <role>", does: "what it may do", default: "viewer", choices: ["admin", "viewer"] },
    ],
    load: async () => (await admin()).createToken,
  },
  {
    usage: "token list",
    does: "List the named tokens",
    example: "token list",
    load: async () => (await admin()).listTokens,
  },
  {
    usage: "token revoke <name>",
    does: "Revoke a named token",
    example: "token revoke grafana",
    load: async () => (await admin()).revokeToken,
  },
  {
    usage: "backup <file>",
    does: "Write the whole database to one file",
    example: "backup fleet.backup",
    load: async () => (await admin()).backup,
  },
  {
    usage: "restore <file>",
    does: "Fill an empty database from a backup",
    example: "restore fleet.backup --database postgres://db/planner",
    load: async () => (await admin()).restore,
  },
  {
    usage: "serve",
    does: "Run a controller. It collects and executes",
    example: "serve --listen 127.0.0.1:7070",
    options: [
      ...server("127.0.0.1:7070"),
      {
        flags: "--collect-interval <duration>",
        does: "the pause between collections of a quiet fleet",
        default: "2s",
      },
      {
        flags: "--allow-origin <origin>",
        does: "a web origin whose pages may call the API",
        repeatable: true,
      },
    ],
    load: async () => (await import("../actions/serve.ts")).serve,
  },
  {
    usage: "agent",
    does: "Run a sled's agent. Its token is PLANNER_AGENT_TOKEN, or in --token-file",
    example: "agent --name a --dir /var/lib/planner-agent --token-file a.token",
    options: [
      { flags: "--name <name>", does: "the sled's name in the fleet file", required: true },
      {
        flags: "--dir <dir>",
        does: "where it keeps its ledger, its zones' folders and their output",
        required: true,
      },
      ...server("127.0.0.1:7100"),
      { flags: "--token-file <file>", does: "a file with what `planner sled token` printed" },
      { flags: "--ports <first-last>", does: "the ports that zones may be given", default: "20000-29999" },
      {
        flags: "--disk <name=dir>",
        does: "a disk for zones' data; default: one inside --dir",
        repeatable: true,
      },
      { flags: "--secrets <dir>", does: "the folder that secret_env reads; default: secrets inside --dir" },
      { flags: "--interface <name>", does: "add each zone's pool address to this network interface" },
      {
        flags: "--trash-retention <duration>",
        does: "how long a removed zone's data is kept",
        default: "7d",
      },
      {
        flags: "--zone-log-size <size>",
        does: "the size at which a zone's output file is rotated",
        default: "8MiB",
      },
      {
        flags: "--max-unpacked-size <size>",
        does: "the most that an artifact may unpack to",
        default: "4GiB",
      },
    ],
    load: async () => (await agent()).agent,
  },
  {
    usage: "stop-zones",
    does: "Stop all the zones of an agent that is not running. Its data stays",
    example: "stop-zones --dir /var/lib/planner-agent",
    options: [{ flags: "--dir <dir>", does: "the agent's folder", required: true }],
    load: async () => (await agent()).stopAllZones,
  },
];
