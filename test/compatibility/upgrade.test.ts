import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { LINKED_MAIN } from "../support/constants.ts";
import { pageOf, pidsOf, postgresUrl } from "../support/lab.ts";
import { until } from "../support/waiting.ts";
import { dataOf, machinesOf, recordsOf, runReleasedFleet } from "./released-fleet.ts";

// What users stored with the release opens whole, upgrading restarts no zone, and no digest changes.

const LONG = { tags: ["long"] };

const pagesOf = async (lab) => Promise.all((await lab.zones("web")).map((zone) => until(() => pageOf(zone))));

async function stateOf(lab) {
  return { records: await recordsOf(lab), machines: await machinesOf(lab), zones: await lab.zones() };
}

/** Waits until the controller has heard anew from every agent, and the fleet is as it was. */
async function expectUndisturbed(lab, before) {
  const { generation } = before.records.target;
  const planned = await until(async () => {
    const { planned } = (await lab.controller.http("POST", "/v1/rounds", {})).body;
    return (planned.state !== "progressing" || planned.generation !== generation) && planned;
  });
  expect(planned).toMatchObject({ state: "converged", changed: false, generation, warnings: [] });
  const { machines, ...rest } = await stateOf(lab);
  expect(machines).toEqual(before.machines);
  // A newer release may add fields to these.
  expect(rest).toMatchObject({ records: before.records, zones: before.zones });
}

/** Today's commands can use all that the release left. */
async function expectUsable({ lab, generations, viewerToken }, before) {
  const asViewer = { authorization: `Bearer ${viewerToken}` };
  expect((await lab.controller.http("GET", "/v1/status", undefined, asViewer)).status).toBe(200);
  expect(await lab.json("plan fleet.yaml")).toMatchObject({ changed: false, changes_policy: false });
  expect(await lab.ok("history --diff")).toMatch(/web@1.*web@2/);
  expect(await lab.json("zone explain db")).toMatchObject({
    zones: [{ placed_by: { creator: expect.any(String) } }, { placed_by: { creator: expect.any(String) } }],
  });
  const { integrity } = before.records.artifacts.items.find(({ version }) => version === "2");
  expect(await lab.json("artifact build web --no-cache")).toMatchObject({ integrity });
  expect(await lab.json("artifact download web@2")).toMatchObject({ integrity });

  expect(await pagesOf(lab)).toEqual(["version 2", "version 2"]);
  await lab.ok(`revert ${generations[1]} --yes`);
  expect(await pagesOf(lab)).toEqual(["version 1", "version 1"]);
  const others = (zones) => pidsOf(zones.filter(({ service }) => service !== "web"));
  expect(others(await lab.zones())).toEqual(others(before.zones));
  const revisionAt = async (ref) => (await lab.controller.get(`/v1/blueprints/${ref}`)).services.web.revision;
  expect(await revisionAt("target")).toBe(await revisionAt(generations[1]));
}

test.for([
  ["embedded", "controller"],
  ["PostgreSQL", "agents"],
])("a released fleet on %s is taken over, the %s first", LONG, async ([kind, first], context) => {
  const fleet = await runReleasedFleet(kind, context);
  const { lab } = fleet;
  const before = await stateOf(lab);
  const servers = [lab.controller, lab.agents.a, lab.agents.b];
  for (const server of first === "controller" ? servers : servers.toReversed()) {
    await server.upgrade();
    await expectUndisturbed(lab, before);
  }
  lab.main = LINKED_MAIN;
  expect(await lab.json("artifact build web")).toMatchObject({ cached: true });
  await expectUsable(fleet, before);
});

test.for([
  ["embedded", "PostgreSQL"],
  ["PostgreSQL", "embedded"],
])(
  "a released backup of %s is restored to %s, and takes its fleet over",
  LONG,
  async ([from, to], context) => {
    const fleet = await runReleasedFleet(from, context);
    const { lab } = fleet;
    const before = await stateOf(lab);
    await lab.ok("backup fleet.backup");
    await lab.controller.stop();
    rmSync(lab.path("state"), { recursive: true });

    lab.main = LINKED_MAIN;
    lab.database = to === "PostgreSQL" ? await postgresUrl(context) : undefined;
    await Promise.all([lab.serve(), lab.agents.a.upgrade(), lab.agents.b.upgrade()]);
    await lab.ok("restore fleet.backup");
    await expectUndisturbed(lab, before);
    await expectUsable(fleet, before);
  },
);

test(
  "a sled that is upgraded while off starts its zones on their data, with no controller",
  LONG,
  async (context) => {
    const { lab } = await runReleasedFleet("PostgreSQL", context);
    const { a: before } = await machinesOf(lab);
    const web = (await lab.zones("web")).find(({ sled }) => sled === "a");
    await lab.controller.stop();
    await lab.killSled("a");
    await lab.agents.a.upgrade();

    expect(await until(() => pageOf(web))).toBe("version 2");
    const [[id, firstStart]] = Object.entries(before.data);
    await until(() => dataOf(lab, "a")[id] !== firstStart);
    expect(dataOf(lab, "a")).toEqual({ [id]: expect.stringMatching(`^${firstStart}\\d+ hunter2\n$`) });
    expect(await lab.agents.a.get("/v1/inventory")).toMatchObject({
      stored: before.stored,
      disks: before.disks,
      notices: [],
    });
  },
);
