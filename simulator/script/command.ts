import { isLeft, right } from "fp-ts/lib/Either.js";
import { lookup } from "../../base/records.ts";
import { printable } from "../../base/text.ts";
import { check } from "../../planner/check/check.ts";
import type { Plan } from "../../planner/plan.ts";
import { type Blueprint, type PlacedZone, zonesOf } from "../../schema/blueprint.ts";
import { fail, notFound, type Result } from "../../schema/failure.ts";
import type { Report } from "../../schema/report.ts";
import type { World } from "../world.ts";
import { type Parameter, word } from "./parameters.ts";
import { readArguments, usageOf } from "./read-arguments.ts";

export interface Session {
  readonly world: World;
  /** Every target so far, oldest first. */
  readonly history: Blueprint[];
  report?: Report;
}

export interface Command {
  readonly usage: string;
  readonly does: string;
  /** `text` is what follows the command's name on its line. */
  run(session: Session, text: string): Result<string>;
}

/** By name. A name may have two words, as `expunge sled` has. */
export type Commands = Readonly<Record<string, Command>>;

export const SILENT = right("");

/** Declares a command. Its usage, the checks of its arguments and their types all come from `parameters`. */
export function command<Values extends unknown[]>(
  parameters: readonly [...{ [Index in keyof Values]: Parameter<Values[Index]> }],
  does: string,
  act: (session: Session, ...values: Values) => Result<string>,
): Command {
  const run = (session: Session, text: string): Result<string> => {
    const values = readArguments(parameters, text);
    return isLeft(values) ? values : act(session, ...(values.right as Values));
  };
  return { usage: usageOf(parameters), does, run };
}

/** Checks each blueprint, as the controller does before it makes one the target. */
export function record(session: Session, parent: Blueprint, { blueprint, changed, report }: Plan): void {
  session.report = report;
  if (!changed) return;
  const [violation] = check(parent, blueprint, session.world.input());
  if (violation) throw new Error(`the planner broke its own rule: ${violation.message}`);
  session.history.push(blueprint);
}

type ZoneFilter = (world: World, found: PlacedZone) => boolean;

/** A zone is named as SERVICE or SERVICE@SLED for the oldest such zone, or by the start of its id. */
export function findZone(
  world: World,
  name: string,
  among: ZoneFilter = (_, { zone }) => zone.disposition === "in_service",
): Result<PlacedZone> {
  const zones = [...zonesOf(world.target)].filter((placed) => among(world, placed));
  const [oldest] = zones
    .filter(({ zone, sledName }) => zone.service === name || `${zone.service}@${sledName}` === name)
    .sort((a, b) => a.zone.placed_in - b.zone.placed_in);
  if (oldest) return right(oldest);
  // A service's name, such as "db", can also be how another service's zone's id starts.
  const [found, another] = lookup(world.policy.services, name)
    ? []
    : zones.filter(({ zone }) => zone.id.startsWith(name));
  if (another)
    return fail("ambiguous_reference", `More than one zone's id starts with "${printable(name)}".`);
  return found ? right(found) : notFound("zone", name, []);
}

/** A command whose only argument is a zone. */
export function onZone(
  does: string,
  act: (session: Session, found: PlacedZone) => Result<string>,
  among?: ZoneFilter,
): Command {
  return command([word("ZONE")], does, (session, name) => {
    const found = findZone(session.world, name, among);
    return isLeft(found) ? found : act(session, found.right);
  });
}

export function generation({ history }: Session, number: string): Result<Blueprint> {
  const found = history.find((blueprint) => String(blueprint.generation) === number);
  return found ? right(found) : notFound("generation", number, []);
}
