import { fileURLToPath } from "node:url";
import PQueue from "p-queue";
import { pino } from "pino";
import { Agent, request } from "undici";
import { mapValues } from "../../dist/base/records.js";
import { foundFleet, openStore } from "../../dist/db/open-store.js";
import { readSnapshot } from "../../dist/db/snapshot.js";
import { execute } from "../../dist/executor/execute.js";
import { AGENT_CONCURRENCY, Agents } from "../../dist/http/agents.js";
import { configOf, stampOf } from "../../dist/schema/sled-config.js";
import { databaseFlags } from "./database.mjs";
import { fleetOf, worldOf } from "./fleets.mjs";
import { figure, inSandbox, median, ok, SECRET, timed } from "./measure.mjs";

const AGENTS = 1000;

/** The executor's whole run for a target that changes every sled, beside the least that could deliver it. */
export function push() {
  return inSandbox(async (sandbox) => {
    const script = fileURLToPath(new URL("many-agents.mjs", import.meta.url));
    const startAll = async (kind) =>
      (
        await Promise.all([0, 500].map((first) => sandbox.start([script, kind, String(first), "500"])))
      ).flatMap(({ urls }) => urls);
    const [real, bare] = [await startAll("real"), await startAll("bare")];
    const store = ok(await openStore({ url: (await databaseFlags("PostgreSQL", sandbox))[1] }, () => {}));
    await foundFleet(store, "bench");
    const stored = await readSnapshot(store);

    const world = worldOf(fleetOf(AGENTS, "few large", (at) => real[at]));
    world.step();
    world.recordClaims(world.target);
    const agents = new Agents({ fleetSecret: SECRET });
    const dispatcher = new Agent({ keepAliveTimeout: 60_000 });
    const times = { ours: [], bare: [] };
    let { inventory } = world;
    for (let generation = 1; generation <= 8; generation++) {
      const target = {
        ...world.target,
        id: stored.target.id,
        sleds: mapValues(world.target.sleds, (sled) => ({ ...sled, generation })),
      };
      const snapshot = { ...stored, target, policy: world.policy, claims: world.claims, inventory };
      times.ours.push(
        await timed(async () => {
          const { sleds } = await execute({
            store,
            agents,
            log: pino({ level: "silent" }),
            snapshot,
            foreign: new Set(),
            isInventoryFresh: true,
            patienceMs: 0,
          });
          if (sleds.filter(({ outcome }) => outcome === "pushed").length !== AGENTS)
            throw new Error(`not all were pushed: ${JSON.stringify(sleds[0])}`);
        }),
      );
      inventory = {
        ...inventory,
        sleds: mapValues(inventory.sleds, (seen, name) => ({
          ...seen,
          report: { ...seen.report, stored: stampOf(configOf(target, name, target.sleds[name])) },
        })),
      };

      const bodies = Object.entries(target.sleds).map(([name, sled]) =>
        JSON.stringify(configOf(target, name, sled)),
      );
      const put = (body, at) => async () =>
        (await request(bare[at], { method: "PUT", body, dispatcher })).body.text();
      times.bare.push(
        await timed(() => new PQueue({ concurrency: AGENT_CONCURRENCY }).addAll(bodies.map(put))),
      );
    }
    agents.close();
    await Promise.all([dispatcher.close(), store.connection.close()]);
    // The first round opens the connections.
    return [
      figure(
        "push to 1,000 agents' servers",
        median(times.ours.slice(1)),
        "ms",
        "bare undici",
        median(times.bare.slice(1)),
        2,
      ),
    ];
  });
}
