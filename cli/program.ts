import { createRequire } from "node:module";
import type { Command, Option } from "commander";
import { printableLines } from "../base/text.ts";
import { packageVersion } from "../system/package.ts";
import { type CommandSpec, type OptionSpec, splitUsage } from "./command.ts";
import { COMMANDS, GLOBAL_OPTIONS, GROUPS } from "./commands.ts";

// Required rather than imported: that spares Node scanning it for exports, a sixth of the time to `--help`.
const commander = createRequire(import.meta.url)("commander") as typeof import("commander");

export function buildProgram(): Command {
  const program = new commander.Command("planner")
    .description("Decides what runs on which machine, shows you the diff, and then makes it true.")
    .version(packageVersion())
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(printableLines(usageError(text))) })
    .addHelpText(
      "after",
      "\nStart with `planner demo`, or `planner init`. A <ref> is a generation, an id or its start, target or latest.",
    );
  for (const spec of GLOBAL_OPTIONS) {
    // Commander takes a switch's variable as set whatever its value, even "0".
    const isOff =
      spec.env && !spec.flags.includes("<") && /^(|0|false|no)$/i.test(process.env[spec.env] ?? "");
    program.addOption(spec.env && !isOff ? optionOf(spec).env(spec.env) : optionOf(spec));
  }
  for (const spec of COMMANDS) addCommand(program, spec);
  return program;
}

/** Commander fails before the options are parsed, so `--json` is looked for by hand. */
function usageError(text: string): string {
  const message = text.replace(/^error: /, "").trim();
  return process.argv.includes("--json")
    ? `${JSON.stringify({ error_code: "invalid_request", message })}\n`
    : text;
}

function addCommand(program: Command, spec: CommandSpec): void {
  const { words, args } = splitUsage(spec.usage);
  const [first = "", second] = words;
  const group = (): Command =>
    program.commands.find((known) => known.name() === first) ??
    program.command(first).description(GROUPS[first] ?? "");
  const command = (second ? group() : program).command([second ?? first, ...args].join(" "));
  command.description(spec.does).addHelpText("after", `\nExample:\n  planner ${spec.example}`);
  for (const option of spec.options ?? []) command.addOption(optionOf(option));
  command.action(async () => {
    const { runAction } = await import("./run-action.ts");
    process.exitCode = await runAction(spec, command.args, command.optsWithGlobals());
  });
}

function optionOf({ flags, does, required, repeatable, choices, default: fallback }: OptionSpec): Option {
  const option = new commander.Option(
    flags,
    repeatable ? `${does} (may be repeated)` : does,
  ).makeOptionMandatory(required === true);
  if (choices) option.choices(choices);
  if (repeatable) option.argParser((value, earlier: string[] = []) => [...earlier, value]);
  return fallback === undefined ? option : option.default(fallback);
}
