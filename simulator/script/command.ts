import { right } from "fp-ts/lib/Either.js";
import { check } from "../../planner/check/check.ts";
import type { Plan } from "../../planner/plan.ts";
import { type Blueprint, type PlacedZone, zonesOf } from "../../schema/blueprint.ts";
import { notFound, type Result } from "../../schema/failure.ts";
import type { Report } from "../../schema/report.ts";
import type { World } from "../world.ts";

export interface Session {
  readonly world: World;
  /** Every target so far, oldest first. */
  readonly history: Blueprint[];
  report?: Report;
}

export interface Command {
  readonly usage: string;
  readonly does: string;
  run(session: Session, words: string[]): Result<string>;
}

export type Commands = Readonly<Record<string, Command>>;

export const SILENT = right("");

/** Checks each blueprint, as the controller does before it makes one the target. */
export function record(session: Session, parent: Blueprint, { blueprint, changed, report }: Plan): void {
  session.report = report;
  if (!changed) return;
  const [violation] = check(parent, blueprint);
  if (violation) throw new Error(`the planner broke its own rule: ${violation.message}`);
  session.history.push(blueprint);
}

/** A zone is named by its id, or as SERVICE or SERVICE@SLED for the oldest such zone. */
export function onZone(
  does: string,
  act: (session: Session, found: PlacedZone) => Result<string>,
  among?: (world: World, found: PlacedZone) => boolean,
): Command {
  const run = (session: Session, [name = ""]: string[]): Result<string> => {
    const found = [...zonesOf(session.world.target)]
      .filter(
        ({ zone, sledName }) =>
          zone.id.startsWith(name) || zone.service === name || `${zone.service}@${sledName}` === name,
      )
      .filter((placed) => among?.(session.world, placed) ?? placed.zone.disposition === "in_service")
      .sort((a, b) => a.zone.placed_in - b.zone.placed_in);
    return found[0] ? act(session, found[0]) : notFound("zone", name, []);
  };
  return { usage: "ZONE", does, run };
}

export function generation({ history }: Session, word: string | undefined): Result<Blueprint> {
  const found = history.find((blueprint) => String(blueprint.generation) === word);
  return found ? right(found) : notFound("generation", word ?? "", []);
}
