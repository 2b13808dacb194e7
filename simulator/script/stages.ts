import { isLeft, right } from "fp-ts/lib/Either.js";
import { plural } from "../../base/text.ts";
import { finish } from "../../base/work.ts";
import { diff } from "../../planner/diff/diff.ts";
import type { Report } from "../../schema/report.ts";
import { diffText } from "../../text/diff-text.ts";
import { forecastText } from "../../text/forecast-text.ts";
import { plainText } from "../../text/layout.ts";
import { reportText } from "../../text/report-text.ts";
import { forecasting } from "../forecast.ts";
import type { World } from "../world.ts";
import { type Command, type Commands, command, record, SILENT } from "./command.ts";
import { DURATION, flag } from "./parameters.ts";

const ROUND_MS = 500;
const MAX_ROUNDS = 7200;
const REBALANCE = flag("--rebalance");

function silent(does: string, act: (world: World) => void): Command {
  return command([], does, ({ world }) => {
    act(world);
    return SILENT;
  });
}

function withWaits(headline: string, report: Report): string {
  return [headline, plainText(reportText(report))].filter(Boolean).join("\n");
}

/** The stages of the loop, one at a time or to its end. */
export const STAGES: Commands = {
  collect: silent("Collects inventory.", (world) => world.collect()),
  plan: command(
    [REBALANCE],
    "Plans one step from the last inventory, makes it the target, and prints its diff.",
    (session, rebalance) => {
      const parent = session.world.target;
      const result = session.world.step(rebalance);
      record(session, parent, result);
      const { changed, blueprint, report } = result;
      return right(
        changed ? plainText(diffText(diff(parent, blueprint), { report })) : withWaits("no change", report),
      );
    },
  ),
  execute: silent("Executes the target, and lets the sleds act on it.", (world) => {
    world.execute();
    world.tick();
  }),
  settle: command(
    [REBALANCE],
    "Collects, plans and executes until nothing more happens by itself.",
    (session, rebalance) => {
      const { report, blueprints } = session.world.settle(rebalance, (parent, result) =>
        record(session, parent, result),
      );
      return right(
        withWaits(
          `${report.state} after ${plural(blueprints, "blueprint")}, at generation ${session.world.target.generation}`,
          report,
        ),
      );
    },
  ),
  run: command(
    [DURATION],
    "Turns the loop for this long, twice a second, as controllers do with `auto on`. Past an hour the steps are longer.",
    (session, durationMs) => {
      const { world } = session;
      const rounds = Math.min(Math.ceil(durationMs / ROUND_MS), MAX_ROUNDS);
      const turn = (): Report => {
        world.collect();
        const parent = world.target;
        const result = world.step();
        record(session, parent, result);
        return result.report;
      };
      for (let round = 0; round < rounds; round++) {
        turn();
        world.execute();
        world.tick(undefined, Math.floor(durationMs / rounds));
      }
      const report = turn();
      return right(withWaits(`${report.state} at generation ${world.target.generation}`, report));
    },
  ),
  forecast: command(
    [REBALANCE],
    "Prints what settling would do, without doing it.",
    ({ world }, rebalance) => {
      world.collect();
      const result = finish(
        forecasting(
          world.target,
          world.input(rebalance),
          { policy: world.policy, lose: [], drain: [] },
          "forecast",
          world.index,
        ),
      );
      return isLeft(result) ? result : right(plainText(forecastText(result.right)));
    },
  ),
};
