/** Given inline, so that a zone's user needs no right to read this package. */
const RUNNER = `
const { WASI } = require("node:wasi");
const { env } = process;
const preopens = {};
for (const name of ["DATA", "ARTIFACT", "FILES", "SEED"]) {
  const folder = env["PLANNER_" + name + "_DIR"];
  if (folder) preopens[folder] = folder;
}
const args = process.argv.slice(1);
const wasi = new WASI({ version: "preview1", args, env, preopens, returnOnExit: true });
const module = new WebAssembly.Module(require("node:fs").readFileSync(require("node:path").join(env.PLANNER_ARTIFACT_DIR, args[0])));
process.exit(wasi.start(new WebAssembly.Instance(module, wasi.getImportObject())));
`;

/** The command that runs a WASI module of the artifact in PLANNER_ARTIFACT_DIR, with its arguments. */
export function wasiCommand(moduleAndArguments: readonly string[]): string[] {
  return [process.execPath, "--no-warnings", "-e", RUNNER, "--", ...moduleAndArguments];
}
