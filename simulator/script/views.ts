import { isLeft, right } from "fp-ts/lib/Either.js";
import { lookup } from "../../base/records.ts";
import { shortId } from "../../base/text.ts";
import { diff } from "../../planner/diff/diff.ts";
import { zoneViews } from "../../schema/zone-view.ts";
import { diffText, placeOf } from "../../text/diff-text.ts";
import { columns, plainText } from "../../text/layout.ts";
import type { World } from "../world.ts";
import { type Command, type Commands, command, generation } from "./command.ts";
import { optionalWord } from "./parameters.ts";

function listing(does: string, list: (world: World) => string): Command {
  return command([], does, ({ world }) => right(list(world)));
}

/** Commands that only look. */
export const VIEWS: Commands = {
  diff: command(
    [optionalWord("GENERATION")],
    "Prints the diff to the target from its parent, or from that generation.",
    (session, number = String(Math.max(1, session.world.target.generation - 1))) => {
      const from = generation(session, number);
      return isLeft(from) ? from : right(plainText(diffText(diff(from.right, session.world.target))));
    },
  ),
  zones: listing("Lists the target's zones, as last collected.", (world) => {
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
  sleds: listing("Lists each sled, and what really runs on it.", (world) => {
    const rows = [...world.sleds.values()].map(({ name, report, zones }) => [
      name,
      lookup(world.policy.sleds, name)?.policy ?? "",
      lookup(world.target.sleds, name) ? "in the blueprint" : "not in the blueprint",
      `holds config ${report.stored?.generation ?? "none"}`,
      `runs ${[...zones.values()].map(({ config }) => config.service).join(", ") || "nothing"}`,
    ]);
    return columns(rows).join("\n");
  }),
  claims: listing("Lists the claims.", (world) => {
    const rows = world.claims.map(({ kind, key, zone_id }) => [
      kind,
      kind === "hold" ? shortId(key) : key,
      `zone ${shortId(zone_id)}`,
    ]);
    return columns(rows).join("\n") || "no claims";
  }),
};
