import { plural, shortId, suggestion } from "../../base/text.ts";
import { bytesOf, describeSize } from "../../base/units.ts";
import type { SledView } from "../../schema/api/views.ts";
import type { SledPolicy } from "../../schema/policy.ts";
import type { ZoneView } from "../../schema/zone-view.ts";
import { placeOf } from "../../text/diff-text.ts";
import { type Line, line } from "../../text/layout.ts";
import { countArgument } from "../arguments.ts";
import type { Action } from "../command.ts";
import { table } from "../format.ts";
import { refuse } from "../stop.ts";
import { printPolicyChange } from "./policy.ts";

export const list: Action = async (session) => {
  const sleds = await session.list("GET /v1/sleds");
  const rowOf = ({
    name,
    policy,
    state,
    contact,
    generation,
    reconciled_generation,
    zones,
    used,
    resources,
  }: SledView) => [
    name,
    policy,
    state,
    contact,
    reconciled_generation === null || reconciled_generation === generation
      ? generation
      : `${reconciled_generation} → ${generation}`,
    zones,
    resources && `${used.cpu} of ${resources.cpu}`,
    resources && `${describeSize(bytesOf(used.memory))} of ${describeSize(bytesOf(resources.memory))}`,
  ];
  session.terminal.result(sleds, () =>
    table(
      ["SLED", "POLICY", "STATE", "CONTACT", "CONFIG", "ZONES", "CPU", "MEMORY"],
      sleds.map(rowOf),
      "No sleds. `planner policy set FILE` names some.",
    ),
  );
  return 0;
};

export const token: Action = async (session, [name = ""], { tokenVersion }: { tokenVersion?: string }) => {
  const query = { token_version: tokenVersion ? countArgument(tokenVersion, "--token-version") : undefined };
  const answer = await session.call("GET /v1/sleds/{name}/token", { params: { name }, query });
  session.terminal.result(answer, () => answer.token);
  return 0;
};

export function setPolicy(policy: SledPolicy): Action {
  return async (session, [name = ""]) =>
    printPolicyChange(
      session,
      await session.call("PUT /v1/sleds/{name}/policy", { params: { name }, body: { policy } }),
      `Sled ${name} is ${policy}.`,
    );
}

/** Lists the zones, and the data, that an expunge would destroy. */
export function casualties(zones: readonly ZoneView[]): Line[] {
  const inService = zones.filter(({ disposition }) => disposition === "in_service");
  if (inService.length === 0) return [line("  no zones")];
  return inService.map((zone) =>
    line(
      `  - ${zone.service}  ${shortId(zone.id)}  ${placeOf(zone)}${zone.disk ? `  and its data on disk ${zone.disk}` : ""}`,
      "remove",
    ),
  );
}

export const expunge: Action = async (session, [name = ""], { force }: { force?: boolean }) => {
  const sled = await session.call("GET /v1/sleds/{name}", { params: { name } });
  if (sled.policy !== "expunged") {
    const disks = await session.list("GET /v1/disks", { sled: name });
    session.terminal.show([
      `Expunging sled ${name} is never undone. It takes ${plural(disks.length, "disk")} with it, and:`,
      ...casualties(await session.list("GET /v1/zones", { sled: name })),
      ...(sled.contact === "silent"
        ? [
            `${name} does not answer. Going on is your word that it is off: its addresses will go to other zones.`,
          ]
        : []),
    ]);
    await session.terminal.confirm(`Expunge sled ${name}?`);
  }
  const change = await session.call("PUT /v1/sleds/{name}/policy", {
    params: { name },
    body: { policy: "expunged", force },
  });
  return printPolicyChange(session, change, `Sled ${name} is expunged.`);
};

export const readmit: Action = async (session, [name = ""]) =>
  printPolicyChange(
    session,
    await session.call("POST /v1/sleds/{name}/readmit", { params: { name } }),
    `A new or wiped machine may join as ${name}.`,
  );

export const listDisks: Action = async (session, _, { sled }: { sled?: string }) => {
  const disks = await session.list("GET /v1/disks", { sled });
  const rows = disks.map((disk) => [
    disk.sled,
    disk.name,
    shortId(disk.id),
    disk.state,
    disk.presence,
    disk.zones,
  ]);
  session.terminal.result(disks, () =>
    table(["SLED", "DISK", "ID", "STATE", "PRESENCE", "ZONES"], rows, "The target has no disks."),
  );
  return 0;
};

/** The disk is named as `SLED DISK`, as `SLED/DISK`, or by its id. */
export const expungeDisk: Action = async (session, [first = "", second]) => {
  const [sled, name] = second === undefined ? first.split(/[/:]/) : [first, second];
  const disks = await session.list("GET /v1/disks", { sled: name === undefined ? undefined : sled });
  const [disk, other] = disks.filter((known) =>
    name === undefined ? first.length >= 6 && known.id.startsWith(first) : known.name === name,
  );
  if (!disk || other) {
    refuse(
      name === undefined
        ? "Name the disk as SLED DISK, or by its id. `planner disk list` shows them."
        : `Sled ${sled} has no disk "${name}".${suggestion(
            name,
            disks.map((known) => known.name),
          )}`,
    );
  }
  const zones = await session.list("GET /v1/zones", { sled: disk.sled });
  session.terminal.show([
    `Expunging disk ${disk.name} of sled ${disk.sled} is never undone. It takes with it:`,
    ...casualties(zones.filter((zone) => zone.disk === disk.name)),
  ]);
  await session.terminal.confirm(`Expunge disk ${disk.name}?`);
  const change = await session.call("POST /v1/sleds/{name}/disks/{disk}/expunge", {
    params: { name: disk.sled, disk: disk.name },
  });
  return printPolicyChange(session, change, `Disk ${disk.name} is expunged.`);
};
