import type { CommandSpec, OptionSpec } from "./command.ts";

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

const verbose = { flags: "-v, --verbose", does: "fold nothing" };
const comment = { flags: "-m, --comment <text>", does: "why, for the history" };
const allowDataLoss = { flags: "--allow-data-loss", does: "let the change discard zones' stored data" };
const timeout = {
  flags: "--timeout <duration>",
  does: "give up after this long, with status 3",
  default: "5m",
};
const exitCode = { flags: "--exit-code", does: "exit with status 2 if there are differences" };
const rebalance = { flags: "--rebalance", does: "move the fewest zones that even out each service's spread" };
const limit = (count: string): OptionSpec => ({
  flags: "-n, --limit <count>",
  does: `how many to show; default: ${count}`,
});
const rollout = [timeout, comment, allowDataLoss, verbose];
const server = (address: string): OptionSpec[] => [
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

const change = () => import("./actions/change.ts");
const blueprint = () => import("./actions/blueprint.ts");
const target = () => import("./actions/target.ts");
const policy = () => import("./actions/policy.ts");
const sled = () => import("./actions/sled.ts");
const zone = () => import("./actions/zone.ts");
const artifact = () => import("./actions/artifact.ts");
const admin = () => import("./actions/admin.ts");
const agent = () => import("./actions/agent.ts");

export const COMMANDS: readonly CommandSpec[] = [
  {
    usage: "demo",
    does: "Run the whole story on local agents, then clean up",
    example: "demo --keep",
    options: [{ flags: "--keep", does: "leave it running until Ctrl-C" }],
    load: async () => (await import("./demo/demo.ts")).demo,
  },
  {
    usage: "init [file]",
    does: "Write a commented fleet file to start from",
    example: "init fleet.yaml",
    load: async () => (await import("./actions/init.ts")).init,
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
    load: async () => (await import("./actions/status.ts")).status,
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
    load: async () => (await import("./actions/simulate.ts")).simulateFile,
  },

  {
    usage: "policy set <file>",
    does: "Record a fleet file as what is wanted",
    example: "policy set fleet.yaml",
    options: [allowDataLoss],
    load: async () => (await policy()).set,
  },
  {
    usage: "policy show",
    does: "Print the policy as a fleet file",
    example: "policy show > fleet.yaml",
    load: async () => (await policy()).show,
  },
  {
    usage: "inventory collect",
    does: "Ask the agents now",
    example: "inventory collect",
    load: async () => (await import("./actions/inventory.ts")).collect,
  },
  {
    usage: "inventory show [collection]",
    does: "Print a collection, by default the latest",
    example: "inventory show",
    load: async () => (await import("./actions/inventory.ts")).show,
  },

  {
    usage: "blueprint create",
    does: "Plan one step from the target and the latest inventory",
    example: "blueprint create --comment 'two more web'",
    options: [
      comment,
      { flags: "--adopt", does: "take over configs that this database never issued" },
      rebalance,
      allowDataLoss,
    ],
    load: async () => (await blueprint()).create,
  },
  {
    usage: "blueprint list",
    does: "List blueprints, newest first",
    example: "blueprint list -n 5",
    options: [limit("20, or all with --json")],
    load: async () => (await blueprint()).list,
  },
  {
    usage: "blueprint show <ref>",
    does: "Print a blueprint",
    example: "blueprint show target",
    load: async () => (await blueprint()).show,
  },
  {
    usage: "blueprint diff [ref] [other]",
    does: "Compare: the target to the latest, one blueprint to its parent, or any two",
    example: "blueprint diff 4 7",
    options: [exitCode, { flags: "--patch", does: "print an RFC 6902 patch" }, verbose],
    load: async () => (await blueprint()).diff,
  },
  {
    usage: "blueprint check <ref>",
    does: "Verify a blueprint against its parent",
    example: "blueprint check latest",
    load: async () => (await blueprint()).check,
  },
  {
    usage: "blueprint replay <ref>",
    does: "Plan a blueprint again from its stored inputs, and compare",
    example: "blueprint replay 7",
    load: async () => (await blueprint()).replay,
  },

  {
    usage: "target set <ref>",
    does: "Show a blueprint's diff, ask, and make it the target",
    example: "target set latest",
    options: [comment, verbose],
    load: async () => (await target()).set,
  },
  {
    usage: "target show",
    does: "Print the target",
    example: "target show",
    load: async () => (await target()).show,
  },
  {
    usage: "target pause",
    does: "Stop execution and automatic planning. Zones go on running",
    example: "target pause",
    load: async () => (await target()).setting({ paused: true }),
  },
  {
    usage: "target resume",
    does: "Let execution go on",
    example: "target resume",
    load: async () => (await target()).setting({ paused: false }),
  },
  {
    usage: "auto on",
    does: "Let controllers plan and set targets themselves",
    example: "auto on",
    load: async () => (await target()).setting({ auto: true }),
  },
  {
    usage: "auto off",
    does: "Leave planning to the operator",
    example: "auto off",
    load: async () => (await target()).setting({ auto: false }),
  },

  { usage: "sled list", does: "List the sleds", example: "sled list", load: async () => (await sled()).list },
  {
    usage: "sled token <name>",
    does: "Print the token for a sled's agent, before or after it joins",
    example: "sled token a > a.token",
    options: [{ flags: "--token-version <number>", does: "default: the policy's, or 1" }],
    load: async () => (await sled()).token,
  },
  {
    usage: "sled cordon <name>",
    does: "Keep its zones, and give it no new replicas",
    example: "sled cordon b",
    load: async () => (await sled()).setPolicy("cordoned"),
  },
  {
    usage: "sled uncordon <name>",
    does: "End a cordon or a drain",
    example: "sled uncordon b",
    load: async () => (await sled()).setPolicy("active"),
  },
  {
    usage: "sled drain <name>",
    does: "Move its zones away, each once its replacement is healthy",
    example: "sled drain b",
    load: async () => (await sled()).setPolicy("draining"),
  },
  {
    usage: "sled expunge <name>",
    does: "Declare it gone for good, with its disks and zones",
    example: "sled expunge b",
    options: [{ flags: "--force", does: "even if it still answers and runs zones" }],
    load: async () => (await sled()).expunge,
  },
  {
    usage: "sled readmit <name>",
    does: "Let a new or wiped machine take a decommissioned name",
    example: "sled readmit b",
    load: async () => (await sled()).readmit,
  },
  {
    usage: "disk list",
    does: "List the disks",
    example: "disk list --sled a",
    options: [{ flags: "--sled <name>", does: "only this sled's" }],
    load: async () => (await sled()).listDisks,
  },
  {
    usage: "disk expunge <sled> [disk]",
    does: "Declare a disk gone for good, with the zones stored on it",
    example: "disk expunge a d1",
    load: async () => (await sled()).expungeDisk,
  },
  {
    usage: "service restart <name>",
    does: "Restart a service's zones in turn, as after a secret has changed",
    example: "service restart web",
    options: [timeout, comment],
    load: async () => (await change()).restart,
  },

  {
    usage: "zone list",
    does: "List the target's zones",
    example: "zone list --service web",
    options: [
      { flags: "--service <name>", does: "only this service's" },
      { flags: "--sled <name>", does: "only those on this sled" },
    ],
    load: async () => (await zone()).list,
  },
  {
    usage: "zone logs <zone>",
    does: "Print the end of a zone's output",
    example: "zone logs 3f9a1c -n 20",
    options: [{ flags: "-n, --lines <count>", does: "how many lines", default: "100" }],
    load: async () => (await zone()).logs,
  },
  {
    usage: "zone explain <zone-or-service>",
    does: "Say why a zone is where it is, and what it waits for",
    example: "zone explain web",
    load: async () => (await zone()).explain,
  },
  {
    usage: "zone expunge <zone>",
    does: "Declare a zone gone for good. A new one takes its place",
    example: "zone expunge 3f9a1c",
    load: async () => (await zone()).expunge,
  },
  {
    usage: "zone hold <zone>",
    does: "Mark work in flight, which keeps the zone from being pruned",
    example: "zone hold 3f9a1c --note 'export 42'",
    options: [{ flags: "--note <text>", does: "what the work is" }],
    load: async () => (await zone()).hold,
  },
  {
    usage: "zone release <zone>",
    does: "Release a zone's holds, or the claims of a zone that no blueprint knows",
    example: "zone release 3f9a1c",
    options: [{ flags: "--hold <id>", does: "only this hold, whichever zone has it now" }],
    load: async () => (await zone()).release,
  },
  {
    usage: "zone claims",
    does: "List the addresses and holds that zones have on record",
    example: "zone claims",
    load: async () => (await zone()).claims,
  },

  {
    usage: "artifact build <dir>",
    does: "Pack what the folder's artifact.yaml names, and store it",
    example: "artifact build ./web",
    options: [
      { flags: "--no-cache", does: "pack it even if nothing has changed" },
      { flags: "-v, --verbose", does: "say why the cache missed, and how long each phase took" },
    ],
    load: async () => (await artifact()).build,
  },
  {
    usage: "artifact pull <source>",
    does: "Fetch an npm package or a URL, verify it, and store it",
    example: "artifact pull npm:left-pad@1.3.0",
    options: [
      {
        flags: "--integrity <value>",
        does: "what the download must hash to, such as sha256-…; needed for a URL",
      },
      { flags: "--as <name@version>", does: "what to call it; default: what the source does" },
    ],
    load: async () => (await artifact()).pull,
  },
  {
    usage: "artifact list",
    does: "List the stored artifacts",
    example: "artifact list",
    load: async () => (await artifact()).list,
  },
  {
    usage: "artifact show <name@version>",
    does: "Print one artifact's size and integrity",
    example: "artifact show web@1.4.0",
    load: async () => (await artifact()).show,
  },
  {
    usage: "artifact download <name@version> [file]",
    does: "Write an artifact's tarball to a file",
    example: "artifact download web@1.4.0 web.tar",
    load: async () => (await artifact()).download,
  },
  {
    usage: "artifact prune",
    does: "Remove the artifacts that neither the policy nor a kept blueprint refers to",
    example: "artifact prune",
    load: async () => (await artifact()).prune,
  },
  {
    usage: "artifact run <name@version> [args...]",
    does: "Run an artifact's WASI module once, from standard input to standard output",
    example: "artifact run upper@1.0.0 < notes.txt",
    options: [{ flags: "--module <path>", does: "which module, if it has several" }],
    load: async () => (await artifact()).run,
  },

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
    load: async () => (await import("./actions/serve.ts")).serve,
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
  {
    usage: "completion <shell>",
    does: "Print a completion script for bash or zsh",
    example: "completion bash >> ~/.bashrc",
    load: async () => (await import("./actions/completion.ts")).completion(COMMANDS, GLOBAL_OPTIONS),
  },
];
