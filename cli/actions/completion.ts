import { groupBy } from "../../base/records.ts";
import { type Action, type CommandSpec, type OptionSpec, splitUsage } from "../command.ts";
import { refuse } from "../stop.ts";

export const completion =
  (specs: readonly CommandSpec[], globals: readonly OptionSpec[]): Action =>
  async (session, [shell]) => {
    if (shell !== "bash" && shell !== "zsh")
      refuse(`There is completion for bash and zsh, not for "${shell}".`);
    const prelude =
      shell === "zsh"
        ? "(( $+functions[compdef] )) || { autoload -U compinit && compinit; }\nautoload -U bashcompinit && bashcompinit\n"
        : "";
    const script = prelude + bashScript(specs, globals);
    session.terminal.result({ shell, script }, () => script);
    return 0;
  };

function longFlags(options: readonly OptionSpec[] = []): string[] {
  return options.flatMap(({ flags }) => /--[\w-]+/.exec(flags) ?? []);
}

/** Made from the table of commands. Where no word of ours fits, the shell offers files. */
function bashScript(specs: readonly CommandSpec[], globals: readonly OptionSpec[]): string {
  const commands = specs.map((spec) => ({ ...splitUsage(spec.usage), flags: longFlags(spec.options) }));
  const groups = groupBy(commands, ({ words }) => words[0]);
  const valued = longFlags(globals.filter(({ flags }) => flags.includes("<")));
  const cases = [
    `"") names="${[...groups.keys()].join(" ")}" ;;`,
    ...[...groups].flatMap(([name, members]) =>
      members[0]?.words[1] ? `" ${name}") names="${members.map(({ words }) => words[1]).join(" ")}" ;;` : [],
    ),
    ...commands.flatMap(({ words, flags }) =>
      flags.length > 0 ? `" ${words.join(" ")}"*) flags="${flags.join(" ")}" ;;` : [],
    ),
  ];
  return `_planner() {
  local typed="" names="" flags="" word index
  for ((index = 1; index < COMP_CWORD; index++)); do
    word="\${COMP_WORDS[index]}"
    case "$word" in
      ${valued.join("|")}) index=$((index + 1)) ;;
      -*) ;;
      *) typed="$typed $word" ;;
    esac
  done
  case "$typed" in
    ${cases.join("\n    ")}
  esac
  word="\${COMP_WORDS[COMP_CWORD]}"
  [[ "$word" == -* ]] && names="$flags ${longFlags(globals).join(" ")} --help"
  COMPREPLY=($(compgen -W "$names" -- "$word"))
}
complete -o default -F _planner planner`;
}
