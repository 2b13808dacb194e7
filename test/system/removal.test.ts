import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { idleService, Lab, pageOf, webService } from "../support/lab.ts";
import { ownSubnet } from "../support/ports.ts";
import { need } from "../support/programs.ts";
import { isAlive, until } from "../support/waiting.ts";

const onLinux = (context) => need(context, process.platform === "linux", "Linux, for its loopback addresses");
const writer = (replicas, extra) =>
  idleService(replicas, {
    storage: true,
    command: ["sh", "-c", "echo $PLANNER_ZONE_ID >> $PLANNER_DATA_DIR/data; exec sleep 600"],
    ...extra,
  });

test("a dead sled is expunged, its address serves again, and it is stopped if it returns", async (context) => {
  onLinux(context);
  const lab = await Lab.withFleet(["a", "b", "c"]);
  const subnet = ownSubnet();
  const fleet = [
    { web: webService(3, { pool: "public" }) },
    { pools: { public: [`${subnet}.1-${subnet}.3`] } },
  ];
  await lab.apply(...fleet);
  const lost = (await lab.zones()).find(({ sled }) => sled === "b");
  expect(await lab.run("sled expunge b --yes")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("--force"),
  });

  await lab.killSled("b");
  await lab.ok("inventory collect");
  const asked = await lab.run("sled expunge b");
  expect([asked.status, asked.stdout]).toEqual([
    1,
    expect.stringMatching(new RegExp(`${lost.id.slice(0, 8)}[^]*your word that it is off`)),
  ]);
  await lab.ok("sled expunge b --yes");
  await lab.ok("converge");
  const zones = await lab.zones();
  expect(zones.map(({ sled, disposition }) => [sled === "b", disposition])).toEqual(
    Array(3).fill([false, "in_service"]),
  );
  expect(await pageOf(zones.find(({ address }) => address === lost.address))).toMatch(/on sled [ac]/);
  expect((await lab.json("sled list"))[1]).toMatchObject({
    name: "b",
    policy: "expunged",
    state: "decommissioned",
  });
  expect(Object.keys((await lab.json("blueprint show target")).sleds)).toEqual(["a", "c"]);
  expect((await lab.json("zone claims")).map(({ zone_id }) => zone_id).sort()).toEqual(
    zones.map(({ id }) => id).sort(),
  );
  expect((await lab.json(`policy set ${lab.fleet(...fleet)}`)).warnings).toEqual([
    { code: "expunged_sled_listed", sled: "b" },
  ]);

  await lab.ok("target pause");
  const { b } = lab.agents;
  await b.start();
  const old = await b.get("/v1/config");
  await until(async () =>
    (await lab.json("status")).warnings.some(({ code }) => code === "expunged_sled_answers"),
  );
  await lab.ok("target resume");
  await until(async () => (await b.get("/v1/inventory")).zones.length === 0);
  expect(await b.get("/v1/config")).toMatchObject({ generation: old.generation + 1, zones: [] });

  await lab.killSled("b");
  rmSync(lab.path("b"), { recursive: true });
  await b.start();
  await lab.ok("sled readmit b");
  await lab.ok("converge");
  const fresh = await b.get("/v1/config");
  expect([fresh.generation, fresh.sled_id === old.sled_id]).toEqual([1, false]);
});

test("a drain never leaves fewer answering replicas than were asked for", async () => {
  const lab = await Lab.withFleet(["a", "b", "c"]);
  await lab.apply({ web: webService(4) });
  const seen = new Map();
  const counts = [];
  let isDraining = true;
  const probing = (async () => {
    while (isDraining && counts.length < 20_000) {
      // Oldest first: a zone that has stopped by now had its replacement up before, so that is seen too.
      const answered = new Set();
      for (const pass of [0, 1]) {
        for (const zone of pass ? (await lab.controller.get("/v1/zones")).items : [...seen.values()]) {
          seen.set(zone.id, zone);
          if (!answered.has(zone.id) && (await pageOf(zone).catch(() => "")).includes(zone.id.slice(0, 8)))
            answered.add(zone.id);
        }
      }
      counts.push(answered.size);
    }
  })();
  await lab.ok("sled drain a");
  await lab.ok("converge");
  isDraining = false;
  await probing;
  expect([Math.min(...counts), counts.length > 10, seen.size]).toEqual([4, true, 6]);
  expect((await lab.zones()).map(({ sled }) => sled)).toEqual(["b", "b", "c", "c"]);
});

test("a hold passes to a sibling, and with none keeps its zone until it is released", async () => {
  const lab = await Lab.withFleet(["a"]);
  await lab.apply({ jobs: idleService(2) });
  const [first] = await lab.zones();
  const hold = await lab.json(`zone hold ${first.id} --note export`);
  await lab.ok(`zone expunge ${first.id} --yes`);
  await lab.ok("converge");
  const [claim] = await lab.json("zone claims");
  expect([
    claim.key,
    claim.note,
    (await lab.zones()).some(({ id }) => id === claim.zone_id),
    isAlive(first.pid),
  ]).toEqual([hold.key, "export", true, false]);

  await lab.apply({ jobs: idleService(0) });
  expect(await lab.zones()).toMatchObject([{ id: claim.zone_id, disposition: "expunged", state: "stopped" }]);
  expect((await lab.run(`zone hold ${claim.zone_id} --json`)).stderr).toContain("zone_expunged");
  await lab.ok(`zone release ${claim.zone_id}`);
  await lab.ok("converge");
  expect(await lab.zones()).toEqual([]);
});

test("stored data goes only with consent, and then to the trash, until its retention ends", async () => {
  const lab = await Lab.withFleet(["a"]);
  await lab.apply({ db: writer(1) });
  const [zone] = await lab.zones();
  const data = lab.path(`a/disks/d0/zones/${zone.id}/data`);
  await until(() => existsSync(data));
  await lab.apply({ db: writer(1, { env: { A: "1" } }) });
  await until(() => readFileSync(data, "utf8") === `${zone.id}\n${zone.id}\n`);

  for (const command of ["policy set", "apply --yes"]) {
    expect(await lab.run(`${command} ${lab.fleet({})}`)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("--allow-data-loss"),
    });
  }
  expect(await lab.apply({}, {}, "--allow-data-loss")).toContain("Discards the data of 1 zone of db");
  const trash = lab.path("a/disks/d0/trash");
  const [kept] = readdirSync(trash);
  expect([kept.endsWith(`_db_${zone.id}`), readFileSync(`${trash}/${kept}/data`, "utf8")]).toEqual([
    true,
    `${zone.id}\n${zone.id}\n`,
  ]);

  lab.write("a/disks/d0/trash/2001-02-03T040506Z_old_zone/data", "");
  await lab.agents.a.stop().then(() => lab.agents.a.start());
  await until(() => readdirSync(trash).join() === kept);
});

test("an unmounted or swapped disk is noticed and not filled, and can be expunged and replaced", async () => {
  const lab = Lab.withState();
  const [agent] = await Promise.all([
    lab.startAgent("a", { args: ["--disk", "d0=d0", "--disk", "d1=d1"] }),
    lab.serve(),
  ]);
  await lab.apply({ blobs: writer(undefined, { per: "disk" }), db: writer(2) });
  expect((await lab.zones()).map(({ service, disk }) => `${service} ${disk}`).sort()).toEqual([
    "blobs d0",
    "blobs d1",
    "db d0",
    "db d1",
  ]);
  const presence = async () => (await lab.json("disk list")).map((disk) => disk.presence).join();

  await lab.killSled("a");
  renameSync(lab.path("d1"), lab.path("elsewhere"));
  lab.write("d1/mount-point", "");
  await agent.start();
  await until(async () => (await presence()) === "present,missing");
  await until(
    async () =>
      (await lab.zones()).filter(({ error }) => error?.includes("its disk is missing")).length === 2,
  );
  expect(await lab.ok("status")).toContain("disk d1 of sled a is missing or not mounted");
  lab.write("d1/planner-disk.json", JSON.stringify({ format: 1, id: crypto.randomUUID() }));
  await until(async () => (await presence()) === "present,swapped");
  expect(readdirSync(lab.path("d1")).sort()).toEqual(["mount-point", "planner-disk.json"]);

  expect(await lab.ok("disk expunge a d1 --yes")).toContain("and its data on disk d1");
  await lab.ok("converge");
  expect([await presence(), (await lab.zones("blobs")).map(({ disk }) => disk).sort()]).toEqual([
    "present,present",
    ["d0", "d1"],
  ]);
  expect(readdirSync(lab.path("elsewhere/zones"))).toHaveLength(2);
});

test("a retrying push ends when its sled is expunged, and says so", async () => {
  const lab = await Lab.withFleet(["a"]);
  await lab.apply({ web: idleService(1) });
  await lab.killSled("a");
  const executing = lab.controller.http("POST", "/v1/executions");
  await lab.ok("sled expunge a --yes");
  expect((await executing).body.sleds).toMatchObject([
    { sled: "a", outcome: "gone", message: expect.stringContaining("expunged while") },
  ]);
  await until(() => lab.controller.log.includes("expunged meanwhile"));
});
