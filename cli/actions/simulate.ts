import { plural } from "../../base/text.ts";
import { decode } from "../../schema/fleet-file/decode.ts";
import { transcriptOf } from "../../simulator/script/run-script.ts";
import { simulate } from "../../simulator/simulate.ts";
import { line, sections } from "../../text/layout.ts";
import { reportText } from "../../text/report-text.ts";
import type { Action } from "../command.ts";
import { readFleetFile, readUserFile } from "../files.ts";
import { orStop, refuse } from "../stop.ts";
import { zoneTable } from "./zone.ts";

const MAX_ZONES = 100;

export const simulateFile: Action = async (
  session,
  [file = ""],
  options: { script?: string; seed: string },
) => {
  const fleet = await readFleetFile(file);
  const text = options.script === undefined ? undefined : decode(await readUserFile(options.script));
  if (text?._tag === "Left") refuse(`${options.script}:${text.left.line}: ${text.left.message}`);
  const result = orStop(
    simulate(fleet, { seed: options.seed, script: text?.right, scriptName: options.script }),
  );
  const { converged, blueprints, zones } = result;
  session.terminal.result(result, () => {
    if (text) return transcriptOf(result.script).trimEnd();
    const verdict = `${converged ? "Converged" : "Not converged"} after ${plural(blueprints, "blueprint")}, with ${plural(zones.length, "zone")}.`;
    return sections(zones.length <= MAX_ZONES ? zoneTable(zones) : [], reportText(result), [line(verdict)]);
  });
  // A script may stop before convergence on purpose, so that is no failure.
  return converged || text ? 0 : 3;
};
