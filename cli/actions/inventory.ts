import { countOf, sortedEntries } from "../../base/records.ts";
import { plural, timeText } from "../../base/text.ts";
import { bytesOf, describeSize } from "../../base/units.ts";
import { line } from "../../text/layout.ts";
import type { Action } from "../command.ts";
import { table } from "../format.ts";

export const collect: Action = async (session) => {
  const summary = await session.terminal.during("Asking the agents", session.call("POST /v1/collections"));
  const { id, answered, zones, errors } = summary;
  session.terminal.result(summary, () => [
    `Collection ${id}: ${answered} of ${plural(answered + errors.length, "sled")} answered, with ${plural(zones, "zone")}.`,
    ...errors.map(({ sled, message }) => line(`  ! sled ${sled}: ${message}`, "change")),
  ]);
  session.terminal.next(
    answered + errors.length === 0
      ? "`planner policy set FILE`, to name some sleds"
      : "`planner blueprint create`",
  );
  return 0;
};

export const show: Action = async (session, [ref = "latest"]) => {
  const collection = await session.call("GET /v1/collections/{ref}", { params: { ref } });
  const rows = sortedEntries(collection.sleds).map(([name, sighting]) => {
    if (sighting.status === "silent")
      return [
        name,
        null,
        null,
        null,
        null,
        null,
        `silent since ${timeText(sighting.since_ms)}: ${sighting.message}`,
      ];
    const { stored, reconciled_generation, zones, resources, disks } = sighting.report;
    const running = `${countOf(zones, ({ state }) => state === "running")} of ${zones.length}`;
    return [
      name,
      stored?.generation,
      reconciled_generation,
      running,
      resources.cpu,
      describeSize(bytesOf(resources.memory)),
      disks.map((disk) => disk.name).join(","),
    ];
  });
  session.terminal.result(collection, () => [
    `Collection ${collection.id}, at ${timeText(collection.time_ms)}`,
    ...table(["SLED", "STORED", "RECONCILED", "RUNNING", "CPU", "MEMORY", "DISKS"], rows, "No sleds."),
  ]);
  return 0;
};
