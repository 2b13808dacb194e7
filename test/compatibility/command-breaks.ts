/** What would break a script that was written against the released command line, one line each. */
export function* commandBreaks(was, is, path = was.name()) {
  yield* argumentBreaks(was.registeredArguments, is.registeredArguments, path);
  for (const option of was.options) {
    const now = is.options.find(({ long }) => long === option.long);
    if (now) yield* optionBreaks(option, now, `${path} ${option.long}`);
    else yield `${path} ${option.long} is gone`;
  }
  for (const { long, mandatory } of is.options) {
    if (mandatory && !was.options.find((option) => option.long === long)?.mandatory)
      yield `${path} now needs ${long}`;
  }
  for (const command of was.commands) {
    const name = command.name();
    const now = is.commands.find((other) => [other.name(), ...other.aliases()].includes(name));
    if (now) yield* commandBreaks(command, now, `${path} ${name}`);
    else yield `${path} ${name} is gone`;
  }
}

function* argumentBreaks(was, is, path) {
  const fewest = (list) => list.filter(({ required }) => required).length;
  const most = (list) => (list.at(-1)?.variadic ? Infinity : list.length);
  if (fewest(is) > fewest(was)) yield `${path} needs more arguments`;
  if (most(is) < most(was)) yield `${path} takes fewer arguments`;
}

function* optionBreaks(was, is, path) {
  if (was.short && was.short !== is.short) yield `${path} is no longer ${was.short}`;
  if (was.envVar && was.envVar !== is.envVar) yield `${path} no longer reads ${was.envVar}`;
  if (was.isBoolean() !== is.isBoolean()) yield `${path} differs in whether it takes a value`;
  if (was.defaultValue !== undefined && was.defaultValue !== is.defaultValue)
    yield `${path} has another default`;
  if (isRepeatable(was) && !isRepeatable(is)) yield `${path} can no longer be repeated`;
  if (is.argChoices && !was.argChoices?.every((choice) => is.argChoices.includes(choice)))
    yield `${path} takes fewer values`;
}

/** Commander gives an option with choices a parser too. */
const isRepeatable = ({ parseArg, argChoices }) => parseArg !== undefined && !argChoices;
