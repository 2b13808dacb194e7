import { plural, shortId } from "../../base/text.ts";
import type { ZoneView } from "../../schema/zone-view.ts";
import { placeOf } from "../../text/diff-text.ts";
import { explanationText } from "../../text/explanation-text.ts";
import type { Line } from "../../text/layout.ts";
import { describeZoneState } from "../../text/words.ts";
import { countArgument } from "../arguments.ts";
import type { Action } from "../command.ts";
import { table } from "../format.ts";
import { printPolicyChange } from "./policy.ts";
import { casualties } from "./sled.ts";

export function zoneTable(zones: readonly ZoneView[]): Line[] {
  const rows = zones.map((zone) => [
    shortId(zone.id),
    zone.service,
    zone.sled,
    placeOf(zone),
    zone.disk,
    zone.pid,
    describeZoneState(zone),
  ]);
  return table(["ZONE", "SERVICE", "SLED", "AT", "DISK", "PID", "STATE"], rows, "No zones.");
}

export const list: Action = async (session, _, { service, sled }: { service?: string; sled?: string }) => {
  const zones = await session.list("GET /v1/zones", { service, sled });
  session.terminal.result(zones, () => zoneTable(zones));
  if (zones.length > 0) session.terminal.next("`planner zone logs ZONE`, or `planner zone explain ZONE`");
  return 0;
};

export const logs: Action = async (session, [zone = ""], { lines }: { lines: string }) => {
  const log = await session.call("GET /v1/zones/{zone}/logs", {
    params: { zone },
    query: { lines: countArgument(lines, "--lines") },
  });
  session.terminal.result(log, () => (log.output ? log.output.replace(/\r?\n$/, "").split(/\r?\n/) : []));
  if (!log.output)
    session.terminal.next(`\`planner zone explain ${shortId(log.zone_id)}\`, as it has written nothing`);
  return 0;
};

export const explain: Action = async (session, [subject = ""]) => {
  const explanation = await session.call("GET /v1/explanations/{subject}", { params: { subject } });
  session.terminal.result(explanation, () => explanationText(explanation));
  return 0;
};

export const expunge: Action = async (session, [ref = ""]) => {
  const zone = await session.call("GET /v1/zones/{zone}", { params: { zone: ref } });
  if (zone.disposition === "in_service") {
    session.terminal.show([
      `Expunging a zone is never undone. It stops without waiting for a replacement. On sled ${zone.sled}:`,
      ...casualties([zone]),
    ]);
    await session.terminal.confirm(`Expunge zone ${shortId(zone.id)}?`);
  }
  return printPolicyChange(
    session,
    await session.call("POST /v1/zones/{zone}/expunge", { params: { zone: zone.id } }),
    `Zone ${shortId(zone.id)} is to be expunged.`,
  );
};

export const hold: Action = async (session, [zone = ""], { note }: { note?: string }) => {
  const claim = await session.call("POST /v1/zones/{zone}/holds", { params: { zone }, body: { note } });
  session.terminal.result(claim, () => `Zone ${shortId(claim.zone_id)} has hold ${claim.key}.`);
  session.terminal.next(`\`planner zone release ${shortId(claim.zone_id)}\`, when the work is done`);
  return 0;
};

export const release: Action = async (session, [zone = ""], options: { hold?: string }) => {
  const answer = await session.call("POST /v1/zones/{zone}/release", {
    params: { zone },
    body: { hold_id: options.hold },
  });
  session.terminal.result(answer, () => `Released ${plural(answer.released.length, "claim")}.`);
  if (answer.released.length > 0) session.terminal.next("`planner converge`, to prune what they held");
  return 0;
};

export const claims: Action = async (session) => {
  const all = await session.list("GET /v1/claims");
  session.terminal.result(all, () =>
    table(
      ["KIND", "KEY", "ZONE", "NOTE"],
      all.map(({ kind, key, zone_id, note }) => [kind, key, shortId(zone_id), note]),
      "No claims.",
    ),
  );
  return 0;
};
