import fc from "fast-check";
import { expect, test } from "vitest";
import { stopZones } from "../../agent/stop-zones.ts";
import { readSnapshot } from "../../db/snapshot.ts";
import { execute } from "../../executor/execute.ts";
import { chooseDatabase, openAgent, openController } from "../support/in-process.ts";
import { idleService, Lab } from "../support/lab.ts";
import { ownSubnet } from "../support/ports.ts";
import { allZones, fleetOf } from "../support/values.ts";
import { leadersOf, until } from "../support/waiting.ts";
import { runs } from "./runs.ts";

const NAMES = ["a", "b", "c"];
const KINDS = [
  "scale",
  "scale",
  "roll",
  "drain",
  "expunge_sled",
  "expunge_zone",
  "hold",
  "silence",
  "restore",
  "crash",
  "plan",
  "plan",
  "plan_stale",
  "round",
  "round",
  "old_executor",
  "old_executor",
];
const steps = fc.array(fc.record({ kind: fc.constantFrom(...KINDS), at: fc.nat(11) }), {
  minLength: 12,
  maxLength: 24,
});

/** What the operator has asked for. The real fleet must end up as this says. */
function actionsFor(model, system) {
  const { controller, agents, snapshots, setFleet } = system;
  const { call, attempt, store } = controller;
  const spareSled = (at) => (at % 3 === 0 ? undefined : NAMES[at % 3]);
  const anyZone = async (at) => {
    const zones = allZones((await readSnapshot(store)).target).filter(
      ({ disposition }) => disposition === "in_service",
    );
    return zones[at % zones.length];
  };
  const order = (name, policy) =>
    attempt("PUT /v1/sleds/{name}/policy", { params: { name }, body: { policy } });
  const onZone = (key) => async (at) => {
    const zone = await anyZone(at);
    if (zone) await call(key, { params: { zone: zone.id } });
  };
  return {
    scale: (at) => setFleet(Object.assign(model, { replicas: at % 4 })),
    roll: (at) => setFleet(Object.assign(model, { version: at })),
    drain: async (at) =>
      spareSled(at) && (await order(spareSled(at), "draining")).right && model.closed.add(spareSled(at)),
    expunge_sled: async (at) => {
      const name = spareSled(at);
      if (!name || model.dead.has(name)) return;
      await agents[name].stop();
      await stopZones(agents[name].dir);
      await order(name, "expunged");
      model.dead.add(name);
    },
    expunge_zone: onZone("POST /v1/zones/{zone}/expunge"),
    hold: onZone("POST /v1/zones/{zone}/holds"),
    silence: (at) => agents[NAMES[at % 3]].stop(),
    restore: (at) => model.dead.has(NAMES[at % 3]) || agents[NAMES[at % 3]].start(),
    crash: async (at) => {
      for (const { pid } of leadersOf([(await anyZone(at))?.id ?? ""])) process.kill(pid, "SIGKILL");
    },
    plan: () => controller.step(),
    plan_stale: async () => call("PUT /v1/target", { body: { ref: (await call("POST /v1/blueprints")).id } }),
    round: () => call("POST /v1/rounds"),
    old_executor: (at) =>
      execute({
        ...controller.context,
        snapshot: snapshots.at(-1 - (at % Math.min(snapshots.length, 6))),
        foreign: new Set(),
        isInventoryFresh: true,
        patienceMs: 0,
      }),
  };
}

test("the real database, executor and agents stay safe through any steps, and then match the model", {
  tags: ["long"],
}, async (context) => {
  const lab = new Lab();
  let run = 0;
  const property = fc.asyncProperty(steps, async (history) => {
    const closers = [];
    const controller = await openController(await chooseDatabase("PostgreSQL", context), (close) =>
      closers.push(close),
    );
    const agents = Object.fromEntries(
      await Promise.all(
        NAMES.map(async (name) => [name, await openAgent(lab, name, lab.path(`${name}${run++}`))]),
      ),
    );
    const subnet = ownSubnet();
    const setFleet = ({ replicas, version }) =>
      controller.setFleet(
        fleetOf({
          sleds: Object.fromEntries(NAMES.map((name) => [name, { agent: agents[name].url }])),
          pools: { public: [`${subnet}.1-${subnet}.4`] },
          services: { web: idleService(replicas, { pool: "public", env: { version } }) },
        }),
      );
    const model = { replicas: 3, version: "first", closed: new Set(), dead: new Set() };
    const snapshots = [];
    const actions = actionsFor(model, { controller, agents, snapshots, setFleet });
    const everSeen = new Map();
    const generations = {};

    const checkSafety = async () => {
      const snapshot = await readSnapshot(controller.store);
      snapshots.push(snapshot);
      const zones = allZones(snapshot.target);
      for (const zone of zones) everSeen.set(zone.id, zone);
      const running = leadersOf([...everSeen.keys()]).map(({ zone }) => everSeen.get(zone));
      expect(new Set(running.map(({ address }) => address)).size, "an address is live twice").toBe(
        running.length,
      );
      expect(
        running.filter(({ ready_for_cleanup }) => ready_for_cleanup),
        "zones that run after they were confirmed gone",
      ).toEqual([]);
      expect(
        snapshot.claims.filter(({ zone_id }) => !zones.some(({ id }) => id === zone_id)),
        "claims of pruned zones",
      ).toEqual([]);
      for (const name of NAMES.filter((it) => agents[it].isUp())) {
        const generation = (await agents[name].get("/v1/ledger")).stored?.generation ?? 0;
        expect(generation).toBeGreaterThanOrEqual(generations[name] ?? 0);
        generations[name] = generation;
      }
      return { zones, running, claims: snapshot.claims };
    };

    try {
      await setFleet(model);
      for (const { kind, at } of [{ kind: "round" }, ...history]) {
        await actions[kind](at);
        await checkSafety();
      }
      for (const at of [0, 1, 2]) await actions.restore(at);
      await until(
        async () => (await actions.round()).planned.state !== "progressing" || !(await checkSafety()),
      );
      const { zones, running, claims } = await checkSafety();
      expect(running.map(({ sled }) => model.closed.has(sled) || model.dead.has(sled))).toEqual(
        Array(model.replicas).fill(false),
      );
      const { revisions } = snapshots.at(-1).target;
      expect(
        running.filter(({ revision }) => revisions[revision].env.version !== String(model.version)),
      ).toEqual([]);
      const held = new Set(claims.filter(({ kind }) => kind === "hold").map(({ zone_id }) => zone_id));
      expect(zones.filter(({ id, disposition }) => disposition === "expunged" && !held.has(id))).toEqual([]);
      expect(
        claims
          .filter(({ kind }) => kind === "address")
          .map(({ zone_id }) => zone_id)
          .sort(),
      ).toEqual(running.map(({ id }) => id).sort());
    } finally {
      for (const agent of Object.values(agents)) await agent.stop().then(() => stopZones(agent.dir));
      for (const close of closers) await close();
    }
  });
  await fc.assert(property, { ...runs(Number(process.env.REAL_HISTORIES ?? 6)), endOnFailure: true });
});
