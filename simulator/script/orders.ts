import { isLeft, map } from "fp-ts/lib/Either.js";
import { Document, isMap, parseDocument } from "yaml";
import type { Order } from "../../planner/policy/change-policy.ts";
import { fleetOf, revertedFleet } from "../../planner/policy/set-fleet.ts";
import { fail, type Result } from "../../schema/failure.ts";
import { readFleet } from "../../schema/fleet-file/read-fleet.ts";
import type { SledPolicy } from "../../schema/policy.ts";

import { type Command, type Commands, generation, onZone, type Session, SILENT } from "./command.ts";

const ALLOW = "--allow-data-loss";

function order({ world }: Session, given: Order): Result<string> {
  return map(() => "")(world.order(given));
}

function editFleet(
  session: Session,
  words: string[],
  edit: (document: Document, path: string[], value: string) => void,
): Result<string> {
  const [path = "", ...value] = words.filter((word) => word !== ALLOW);
  const document = new Document(fleetOf(session.world.policy));
  edit(document, path.split("."), value.join(" "));
  const fleet = readFleet(document.toString(), "fleet");
  if (isLeft(fleet)) return fail(fleet.left.code, fleet.left.message.replace(/^fleet:\d+:\d+: /gm, ""));
  return order(session, { kind: "set_fleet", fleet: fleet.right, allowDataLoss: words.includes(ALLOW) });
}

function sledOrder(does: string, policy: SledPolicy): Command {
  return {
    usage: "SLED",
    does,
    run: (session, [sled = ""]) => order(session, { kind: "set_sled", sled, policy }),
  };
}

const expungeZone = onZone("", (session, { zone }) =>
  order(session, { kind: "expunge_zone", zoneId: zone.id }),
);

/** What an operator can ask for. */
export const ORDERS: Commands = {
  set: {
    usage: `PATH VALUE [${ALLOW}]`,
    does: "Sets a value in the fleet file, such as `set services.web.replicas 5`. The value is YAML.",
    run: (session, words) =>
      editFleet(session, words, (document, path, value) => {
        for (let depth = 1; depth < path.length; depth++) {
          if (!isMap(document.getIn(path.slice(0, depth))))
            document.setIn(path.slice(0, depth), document.createNode({}));
        }
        const parsed = parseDocument(value, { schema: "failsafe" });
        document.setIn(path, parsed.errors.length > 0 ? value : parsed.contents);
      }),
  },
  unset: {
    usage: `PATH [${ALLOW}]`,
    does: "Removes a value from the fleet file.",
    run: (session, words) =>
      editFleet(session, words, (document, path) => document.hasIn(path) && document.deleteIn(path)),
  },
  revert: {
    usage: "GENERATION",
    does: "Restores that generation's services and pools.",
    run: (session, [word]) => {
      const earlier = generation(session, word);
      return isLeft(earlier)
        ? earlier
        : order(session, {
            kind: "set_fleet",
            fleet: revertedFleet(session.world.policy, earlier.right),
            allowDataLoss: false,
          });
    },
  },
  restart: {
    usage: "SERVICE",
    does: "Orders a rolling restart.",
    run: (session, [service = ""]) => order(session, { kind: "restart", service }),
  },
  cordon: sledOrder("Cordons a sled.", "cordoned"),
  uncordon: sledOrder("Ends a cordon or a drain.", "active"),
  drain: sledOrder("Drains a sled.", "draining"),
  readmit: {
    usage: "SLED",
    does: "Gives a decommissioned name out again.",
    run: (session, [sled = ""]) => order(session, { kind: "readmit", sled }),
  },
  expunge: {
    usage: "sled|disk|zone NAME [DISK]",
    does: "Expunges a sled, one of a sled's disks, or a zone.",
    run: (session, [kind, name = "", disk = ""]) => {
      if (kind === "sled") return order(session, { kind: "set_sled", sled: name, policy: "expunged" });
      if (kind === "disk") return order(session, { kind: "expunge_disk", sled: name, disk });
      return kind === "zone"
        ? expungeZone.run(session, [name])
        : fail("invalid_script", `"${kind}" cannot be expunged.`);
    },
  },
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
