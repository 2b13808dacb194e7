import { isLeft } from "fp-ts/lib/Either.js";
import type { Result } from "../../schema/failure.ts";
import type { Behaviour } from "../programs.ts";
import type { SimulatedZone } from "../simulated-zone.ts";
import { type Commands, command, findZone, type Session, SILENT } from "./command.ts";
import { COMMAND_WORD, DURATION, word } from "./parameters.ts";

const ZONE = word("ZONE");

function teach({ world }: Session, name: string, behaviour: Behaviour): Result<string> {
  world.programs.teach(name, behaviour);
  return SILENT;
}

function afflict({ world }: Session, name: string, act: (zone: SimulatedZone) => void): Result<string> {
  const found = findZone(world, name);
  if (isLeft(found)) return found;
  world.sleds.get(found.right.sledName)?.afflict(found.right.zone.id, act);
  return SILENT;
}

/** What programs do, and what can happen to one zone. */
export const PROGRAMS: Commands = {
  break: command(
    [COMMAND_WORD],
    "From now on, a zone whose command has this word exits as soon as it starts.",
    (session, name) => teach(session, name, { exitsAfterMs: 0 }),
  ),
  flaky: command(
    [COMMAND_WORD, DURATION],
    "The same, but it exits this long after each start.",
    (session, name, exitsAfterMs) => teach(session, name, { exitsAfterMs }),
  ),
  slow: command(
    [COMMAND_WORD, DURATION],
    "It serves only this long after each start.",
    (session, name, readyAfterMs) => teach(session, name, { readyAfterMs }),
  ),
  picky: command(
    [COMMAND_WORD],
    "It exits if it starts with a blank file, such as an empty list.",
    (session, name) => teach(session, name, { needsFiles: true }),
  ),
  mistype: command(
    [COMMAND_WORD],
    "A check with this path, or this word in its command, never passes.",
    ({ world }, name) => {
      world.programs.wrongChecks.add(name);
      return SILENT;
    },
  ),
  mend: command([COMMAND_WORD], "Undoes all of those for the word.", ({ world }, name) => {
    world.programs.forget(name);
    return SILENT;
  }),
  crash: command(
    [ZONE],
    "Makes a zone keep exiting, until it restarts or its sled is restored.",
    (session, name) => afflict(session, name, (zone) => zone.crash()),
  ),
  hang: command([ZONE], "Makes a zone run without answering, until then too.", (session, name) =>
    afflict(session, name, (zone) => zone.hang()),
  ),
  blip: command([ZONE, DURATION], "The same, for a time.", (session, name, durationMs) =>
    afflict(session, name, (zone) => zone.blip(durationMs)),
  ),
};
