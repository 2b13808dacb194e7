import { readFleet } from "../../schema/fleet-file/read-fleet.ts";

/** The value of a result that should have succeeded. */
export function ok(result) {
  if (result._tag === "Left") throw new Error(`${result.left.code}: ${result.left.message}`);
  return result.right;
}

export function fleetOf(source) {
  return ok(readFleet(typeof source === "string" ? source : JSON.stringify(source)));
}

/** The same JSON value with the keys of every object in reverse order. */
export function withKeysReversed(value) {
  if (Array.isArray(value)) return value.map(withKeysReversed);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(value)
      .reverse()
      .map(([key, inner]) => [key, withKeysReversed(inner)]),
  );
}

export function allZones(blueprint) {
  return Object.entries(blueprint.sleds).flatMap(([sled, { zones }]) =>
    zones.map((zone) => ({ ...zone, sled })),
  );
}

export const asJson = (value) => JSON.parse(JSON.stringify(value));
