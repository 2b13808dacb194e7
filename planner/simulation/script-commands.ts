import { isLeft, map, right } from "fp-ts/lib/Either.js";
import { Document, isMap, parseDocument } from "yaml";
import { type Blueprint, type PlacedZone, zonesOf } from "../../schema/blueprint.ts";
import type { Result } from "../../schema/failure.ts";
import { readFleet } from "../../schema/fleet-file/read-fleet.ts";
import type { SledPolicy } from "../../schema/policy.ts";
import { lookup } from "../../schema/records.ts";
import type { Report } from "../../schema/report.ts";
import { fail, notFound } from "../../schema/result.ts";
import { plural, shortId } from "../../schema/text.ts";
import { parseDuration } from "../../schema/units.ts";
import { zoneViews } from "../../schema/zone-view.ts";
import { check } from "../check/check.ts";
import { diff } from "../diff/diff.ts";
import type { Plan } from "../plan.ts";
import type { Order } from "../policy/change-policy.ts";
import { fleetOf, revertedFleet } from "../policy/set-fleet.ts";
import { diffText, placeOf } from "../text/diff-text.ts";
import { forecastText } from "../text/forecast-text.ts";
import { columns, plainText } from "../text/layout.ts";
import { reportText } from "../text/report-text.ts";
import { finish } from "../work.ts";
import { forecasting } from "./forecast.ts";
import type { SimulatedSled } from "./simulated-sled.ts";
import type { World } from "./world.ts";

export interface Session {
  readonly world: World;
  /** Every target so far, oldest first. */
  readonly history: Blueprint[];
  report?: Report;
}

interface Command {
  readonly usage: string;
  readonly does: string;
  run(session: Session, words: string[]): Result<string>;
}

const SILENT = right("");
const ALLOW = "--allow-data-loss";

/** Checks each blueprint, as the controller does before it makes one the target. */
export function record(session: Session, parent: Blueprint, { blueprint, changed, report }: Plan): void {
  session.report = report;
  if (!changed) return;
  const [violation] = check(parent, blueprint);
  if (violation) throw new Error(`the planner broke its own rule: ${violation.message}`);
  session.history.push(blueprint);
}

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

function onSled(does: string, act: (sled: SimulatedSled, world: World) => void): Command {
  const run = ({ world }: Session, [name = ""]: string[]): Result<string> => {
    const sled = world.sleds.get(name);
    if (!sled) return notFound("sled", name, world.sleds.keys());
    act(sled, world);
    return SILENT;
  };
  return { usage: "SLED", does, run };
}

function sledOrder(does: string, policy: SledPolicy): Command {
  return {
    usage: "SLED",
    does,
    run: (session, [sled = ""]) => order(session, { kind: "set_sled", sled, policy }),
  };
}

/** A zone is named by its id, or as SERVICE or SERVICE@SLED for the oldest such zone. */
function onZone(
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

function simple(does: string, act: (session: Session) => string | undefined): Command {
  return { usage: "", does, run: (session) => right(act(session) ?? "") };
}

function done(_: unknown): undefined {
  return undefined;
}

function withWaits(headline: string, report: Report): string {
  return [headline, plainText(reportText(report))].filter(Boolean).join("\n");
}

function generation({ history }: Session, word: string | undefined): Result<Blueprint> {
  const found = history.find((blueprint) => String(blueprint.generation) === word);
  return found ? right(found) : notFound("generation", word ?? "", []);
}

const expungeZone = onZone("", (session, { zone }) =>
  order(session, { kind: "expunge_zone", zoneId: zone.id }),
);

export const COMMANDS: Readonly<Record<string, Command>> = {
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

  silence: onSled("Cuts a sled off. Its zones go on running.", (sled) =>
    Object.assign(sled, { reachable: false }),
  ),
  kill: onSled("Powers a sled off. It keeps its ledger.", (sled) => sled.powerOff()),
  freeze: onSled("Makes a sled store configs without applying them.", (sled) =>
    Object.assign(sled, { frozen: true }),
  ),
  linger: onSled("Makes a sled's zones ignore their stop signal.", (sled) =>
    Object.assign(sled, { stubborn: true }),
  ),
  restore: onSled("Ends every fault on a sled, and starts its zones again.", (sled, world) => {
    Object.assign(sled, { reachable: true, frozen: false, stubborn: false }).revive(world);
    world.tick([sled]);
  }),
  wipe: onSled("Puts a blank machine in a sled's place.", ({ name }, world) => {
    const spec = lookup(world.policy.sleds, name)?.spec;
    if (spec) world.replaceMachine(name, spec);
  }),
  ports: {
    usage: "SLED FIRST-LAST",
    does: "Sets the port range that a sled's agent reports.",
    run: (session, [name = "", range = ""]) => {
      const [, first, last] = /^(\d+)-(\d+)$/.exec(range) ?? [];
      if (!first) return fail("invalid_script", `"${range}" is not a range of ports.`);
      return onSled("", (sled) =>
        sled.setHardware({ port_range: { first: Number(first), last: Number(last) } }),
      ).run(session, [name]);
    },
  },
  crash: onZone(
    "Makes a zone keep exiting, until it restarts or its sled is restored.",
    ({ world }, { sledName, zone }) => {
      world.sleds.get(sledName)?.crash(zone.id);
      return SILENT;
    },
  ),
  break: {
    usage: "WORD",
    does: "From now on, a zone whose command has this word exits as soon as it starts.",
    run: ({ world }, [word = ""]) => right(done(world.brokenWords.add(word)) ?? ""),
  },
  wait: {
    usage: "DURATION",
    does: "Moves the clock on.",
    run: ({ world }, [text = ""]) => {
      const ms = parseDuration(text);
      if (ms === undefined) return fail("invalid_script", `"${text}" is not a duration.`);
      world.nowMs += ms;
      return SILENT;
    },
  },

  collect: simple("Collects inventory.", ({ world }) => done(world.collect())),
  plan: {
    usage: "[--rebalance]",
    does: "Plans one step from the last inventory, makes it the target, and prints its diff.",
    run: (session, words) => {
      const parent = session.world.target;
      const result = session.world.step(words.includes("--rebalance"));
      record(session, parent, result);
      const { changed, blueprint, report } = result;
      return right(
        changed ? plainText(diffText(diff(parent, blueprint), { report })) : withWaits("no change", report),
      );
    },
  },
  execute: simple("Executes the target, and lets the sleds act on it.", ({ world }) => {
    world.execute();
    return done(world.tick());
  }),
  settle: {
    usage: "[--rebalance]",
    does: "Collects, plans and executes until nothing more happens by itself.",
    run: (session, words) => {
      const { report, blueprints } = session.world.settle(words.includes("--rebalance"), (parent, result) =>
        record(session, parent, result),
      );
      return right(
        withWaits(
          `${report.state} after ${plural(blueprints, "blueprint")}, at generation ${session.world.target.generation}`,
          report,
        ),
      );
    },
  },
  forecast: {
    usage: "[--rebalance]",
    does: "Prints what settling would do, without doing it.",
    run: ({ world }, words) => {
      world.collect();
      const result = finish(
        forecasting(
          world.target,
          world.input(words.includes("--rebalance")),
          { policy: world.policy, lose: [], drain: [] },
          "forecast",
        ),
      );
      return isLeft(result) ? result : right(plainText(forecastText(result.right)));
    },
  },
  diff: {
    usage: "[GENERATION]",
    does: "Prints the diff to the target from its parent, or from that generation.",
    run: (session, [word = String(Math.max(1, session.world.target.generation - 1))]) => {
      const from = generation(session, word);
      return isLeft(from) ? from : right(plainText(diffText(diff(from.right, session.world.target))));
    },
  },
  zones: simple("Lists the target's zones, as last collected.", ({ world }) => {
    const rows = [...zoneViews(world.target, world.inventory)].map((zone) => [
      zone.sled,
      zone.service,
      shortId(zone.id),
      placeOf(zone),
      zone.disposition,
      zone.state,
    ]);
    return columns(rows).join("\n") || "no zones";
  }),
  sleds: simple("Lists each sled, and what really runs on it.", ({ world }) => {
    const rows = [...world.sleds.values()].map(({ name, report, zones }) => [
      name,
      lookup(world.policy.sleds, name)?.policy ?? "",
      lookup(world.target.sleds, name) ? "in the blueprint" : "not in the blueprint",
      `holds config ${report.stored?.generation ?? "none"}`,
      `runs ${[...zones.values()].map(({ config }) => config.service).join(", ") || "nothing"}`,
    ]);
    return columns(rows).join("\n");
  }),
  claims: simple("Lists the claims.", ({ world }) => {
    const rows = world.claims.map(({ kind, key, zone_id }) => [
      kind,
      kind === "hold" ? shortId(key) : key,
      `zone ${shortId(zone_id)}`,
    ]);
    return columns(rows).join("\n") || "no claims";
  }),
};
