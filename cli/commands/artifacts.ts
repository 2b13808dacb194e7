import type { CommandSpec } from "../command.ts";

const artifact = () => import("../actions/artifact.ts");

/** What zones run. */
export const ARTIFACT_COMMANDS: readonly CommandSpec[] = [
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
];
