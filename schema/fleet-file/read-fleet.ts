import type { Result } from "../failure.ts";
import { Fleet } from "../fleet.ts";
import type { Problem } from "../problem.ts";
import { fleetProblems } from "../rules/fleet-problems.ts";
import { readDocument } from "./read-document.ts";

/** Reads a fleet file into its strict form. `file` is the name that mistakes are reported under. */
export function readFleet(content: Uint8Array | string, file = "fleet.yaml"): Result<Fleet> {
  return readDocument(content, file, { schema: Fleet, code: "invalid_fleet", problemsOf });
}

function problemsOf(fleet: Fleet): Problem[] {
  const isBlank = [fleet.sleds, fleet.pools, fleet.services].every((part) => Object.keys(part).length === 0);
  return isBlank ? [{ path: [], message: "names no sled and no service" }] : fleetProblems(fleet);
}
