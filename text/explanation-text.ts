import { groupBy } from "../base/records.ts";
import { listSome, plural, printable, shortId } from "../base/text.ts";
import type { Explanation, Placement, ZoneExplanation } from "../schema/explanation.ts";
import { placeOf } from "./diff-text.ts";
import { type Line, line, sections, wrap } from "./layout.ts";
import { reportText } from "./report-text.ts";
import { describeReason, describeRival, describeZoneState } from "./words.ts";

export function explanationText({ service, zones, zone_count, waiting }: Explanation): Line[] {
  const more = zone_count - zones.length;
  return sections(
    ...zones.map(zoneText),
    zone_count === 0
      ? [line(`${service} has no zones.`)]
      : more > 0
        ? [line(`and ${plural(more, "more zone")}; name one to see it`, "faint")]
        : [],
    waiting.length > 0 ? reportText({ waiting, warnings: [] }) : [line("It is waiting for nothing.")],
  );
}

function zoneText({ zone, placed_in, placed_by, placement, claims }: ZoneExplanation): Line[] {
  const by = placed_by
    ? `, planned by ${printable(placed_by.creator)}${placed_by.comment ? ` (${printable(placed_by.comment)})` : ""}`
    : ", which has left the history";
  const isUntouched = placement?.reason.code === zone.reason.code;
  return [
    line(`${zone.service} ${shortId(zone.id)} on sled ${zone.sled}, at ${placeOf(zone)}`, "heading"),
    ...wrap("  now      ", describeZoneState(zone)),
    ...wrap(
      "  placed   ",
      `in generation ${placed_in}${by}${placement ? `: ${describeReason(placement.reason)}` : ""}`,
    ),
    ...rivalsOf(placement).flatMap((text) => wrap("  not on   ", text)),
    ...(isUntouched ? [] : wrap("  latest   ", describeReason(zone.reason))),
    ...claims.flatMap(({ kind, key, note }) =>
      wrap("  claim    ", `${kind} ${key}${note ? ` (${printable(note)})` : ""}`),
    ),
  ];
}

/** The sleds that lost, grouped by why. */
export function rivalsOf(placement: Placement | undefined): string[] {
  if (!placement) return [];
  const groups = [...groupBy(placement.rivals, describeRival)].map(
    ([why, rivals]) => `${listSome(rivals.map(({ sled }) => sled))}: ${why}`,
  );
  const more = placement.rival_count - placement.rivals.length;
  return more > 0 ? [...groups, `and ${plural(more, "more sled")}`] : groups;
}
