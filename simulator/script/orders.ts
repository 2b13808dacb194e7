import { isLeft, map } from "fp-ts/lib/Either.js";
import type { Order } from "../../planner/policy/change-policy.ts";
import { fleetOf, revertedFleet } from "../../planner/policy/set-fleet.ts";
import type { Result } from "../../schema/failure.ts";
import type { Fleet } from "../../schema/fleet.ts";
import type { SledPolicy } from "../../schema/policy.ts";
import { type Command, type Commands, command, generation, onZone, type Session, SILENT } from "./command.ts";
import { PATH, withoutValue, withValue } from "./fleet-edits.ts";
import { flag, word } from "./parameters.ts";
import { YAML_VALUE } from "./yaml-value.ts";

const ALLOW_DATA_LOSS = flag("--allow-data-loss");

function order({ world }: Session, given: Order): Result<string> {
  return map(() => "")(world.order(given));
}

function setFleet(session: Session, fleet: Result<Fleet>, allowDataLoss: boolean): Result<string> {
  return isLeft(fleet) ? fleet : order(session, { kind: "set_fleet", fleet: fleet.right, allowDataLoss });
}

function sledOrder(does: string, policy: SledPolicy): Command {
  return command([word("SLED")], does, (session, sled) => order(session, { kind: "set_sled", sled, policy }));
}

/** What an operator can ask for. */
export const ORDERS: Commands = {
  set: command(
    [PATH, YAML_VALUE, ALLOW_DATA_LOSS],
    "Sets a value in the fleet file, such as `set services.web.replicas 5`. The value is YAML.",
    (session, path, value, allowDataLoss) =>
      setFleet(session, withValue(fleetOf(session.world.policy), path, value), allowDataLoss),
  ),
  unset: command(
    [PATH, ALLOW_DATA_LOSS],
    "Removes a value from the fleet file.",
    (session, path, allowDataLoss) =>
      setFleet(session, withoutValue(fleetOf(session.world.policy), path), allowDataLoss),
  ),
  revert: command(
    [word("GENERATION")],
    "Restores that generation's services and pools.",
    (session, number) => {
      const earlier = generation(session, number);
      return isLeft(earlier)
        ? earlier
        : order(session, {
            kind: "set_fleet",
            fleet: revertedFleet(session.world.policy, earlier.right),
            allowDataLoss: false,
          });
    },
  ),
  restart: command([word("SERVICE")], "Orders a rolling restart.", (session, service) =>
    order(session, { kind: "restart", service }),
  ),
  cordon: sledOrder("Cordons a sled.", "cordoned"),
  uncordon: sledOrder("Ends a cordon or a drain.", "active"),
  drain: sledOrder("Drains a sled.", "draining"),
  readmit: command([word("SLED")], "Gives a decommissioned name out again.", (session, sled) =>
    order(session, { kind: "readmit", sled }),
  ),
  "expunge sled": sledOrder("Expunges a sled.", "expunged"),
  "expunge disk": command(
    [word("SLED"), word("DISK")],
    "Expunges one of a sled's disks.",
    (session, sled, disk) => order(session, { kind: "expunge_disk", sled, disk }),
  ),
  "expunge zone": onZone("Expunges a zone.", (session, { zone }) =>
    order(session, { kind: "expunge_zone", zoneId: zone.id }),
  ),
  hold: onZone("Takes a hold on a zone.", ({ world }, { zone }) => {
    world.claims = [...world.claims, { kind: "hold", key: world.newId(), zone_id: zone.id, note: "" }];
    return SILENT;
  }),
  release: onZone(
    "Releases a zone's holds.",
    ({ world }, { zone }) => {
      world.claims = world.claims.filter(({ kind, zone_id }) => kind !== "hold" || zone_id !== zone.id);
      return SILENT;
    },
    (world, { zone }) => world.claims.some(({ kind, zone_id }) => kind === "hold" && zone_id === zone.id),
  ),
};
