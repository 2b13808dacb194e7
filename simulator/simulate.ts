import { isLeft, right } from "fp-ts/lib/Either.js";
import { plan } from "../planner/plan.ts";
import type { Result } from "../schema/failure.ts";
import type { Fleet } from "../schema/fleet.ts";
import type { Wait, Warning } from "../schema/report.ts";
import { type ZoneView, zoneViews } from "../schema/zone-view.ts";
import { record, type Session } from "./script/command.ts";
import { runScript, type ScriptStep } from "./script/run-script.ts";
import { World } from "./world.ts";

export interface SimulateOptions {
  readonly seed?: string;
  /** Commands to run once the fleet has settled. */
  readonly script?: string;
  /** The name that mistakes in the script are reported under. */
  readonly scriptName?: string;
}

export interface Simulation {
  readonly converged: boolean;
  /** How many blueprints were planned. */
  readonly blueprints: number;
  readonly zones: ZoneView[];
  readonly waiting: Wait[];
  readonly warnings: Warning[];
  readonly script: ScriptStep[];
}

/** Converges a fleet on simulated sleds, with no agents and no database. */
export function simulate(
  fleet: Fleet,
  { seed = "1", script = "", scriptName = "script" }: SimulateOptions = {},
): Result<Simulation> {
  const world = new World(seed);
  const session: Session = { world, history: [world.target] };
  const ordered = world.order({ kind: "set_fleet", fleet, allowDataLoss: false });
  if (isLeft(ordered)) return ordered;
  world.settle(false, (parent, result) => record(session, parent, result));
  const steps = script ? runScript(session, script, scriptName) : right([]);
  if (isLeft(steps)) return steps;
  world.collect();
  const { state, waiting, warnings } = plan(world.target, world.input(), seed).report;
  const zones = [...zoneViews(world.target, world.inventory)];
  return right({
    converged: state === "converged",
    blueprints: world.target.generation - 1,
    zones,
    waiting,
    warnings,
    script: steps.right,
  });
}
