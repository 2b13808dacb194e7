import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { idleService, Lab, pidsOf, postgresUrl } from "../support/lab.ts";
import { ownSubnet } from "../support/ports.ts";
import { isAlive, until } from "../support/waiting.ts";

const db = (replicas) => idleService(replicas, { storage: true });

/** Stops the controller, and starts one on an empty database. */
async function loseDatabase(lab, context) {
  await lab.controller.stop("SIGKILL");
  lab.database = await postgresUrl(context);
  await lab.serve();
}

async function adopt(lab) {
  await lab.ok("blueprint create --adopt");
  await lab.ok("target set latest --yes");
  await lab.ok("converge");
}

test("with the database lost, the fleet file and --adopt rebuild it, and no zone restarts", async (context) => {
  const lab = await Lab.withFleet(["a", "b"]);
  const services = {
    db: db(2),
    web: idleService(2, { pool: "public", ports: { http: "auto" } }),
    proxy: idleService(1, {
      after: ["web"],
      files: { peers: { template: "{{#each web}}{{address}} {{/each}}" } },
    }),
  };
  const pools = { pools: { public: [`${ownSubnet()}.0/29`] } };
  await lab.apply(services, pools);
  await lab.ok("service restart db");
  const before = await lab.zones();

  await loseDatabase(lab, context);
  await lab.startAgent("new");
  await lab.ok(`policy set ${lab.fleet({ web: services.web }, pools)}`);
  expect(await lab.run("blueprint create --adopt")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("2 zones of db"),
  });
  await lab.ok(`policy set ${lab.fleet(services, pools)}`);
  expect(await lab.run("converge")).toMatchObject({ status: 3, stdout: expect.stringContaining("--adopt") });
  expect(await lab.zones()).toEqual([]);
  await lab.agents.b.stop();
  expect(await lab.run("blueprint create --adopt")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("b did not answer"),
  });
  await lab.agents.b.start();

  await adopt(lab);
  expect(pidsOf(await lab.zones())).toEqual(pidsOf(before));
  expect((await lab.json("zone claims")).map(({ key }) => key)).toEqual(
    before
      .filter(({ service }) => service === "web")
      .map(({ address }) => address)
      .sort(),
  );
  expect(await lab.json("blueprint replay target")).toMatchObject({ identical: true });
});

test("after an old backup is restored nothing is overwritten, however many blueprints follow", {
  tags: ["long"],
}, async (context) => {
  const lab = await Lab.withFleet(["a", "b"]);
  await lab.apply({ web: idleService(1) });
  await lab.killSled("b");
  await lab.ok("sled expunge b --yes");
  await lab.ok("converge");
  await lab.ok("backup old.backup");
  rmSync(lab.path("b"), { recursive: true });
  await lab.agents.b.start();
  await lab.ok("sled readmit b");
  const current = { web: idleService(2), db: db(2) };
  await lab.apply(current);
  const [before, config] = [await lab.zones(), await lab.agents.a.get("/v1/config")];

  await loseDatabase(lab, context);
  await lab.ok("restore old.backup");
  for (let version = 0; version < 5; version++) {
    expect(
      (await lab.run(`apply ${lab.fleet({ web: idleService(1, { env: { version } }) })} --yes`)).status,
    ).toBe(3);
  }
  expect(await lab.run("execute")).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("left alone"),
  });
  expect(await lab.ok("status")).toMatch(/never\s+issued[\s\S]*another machine runs 2 zones/);
  expect([await lab.agents.a.get("/v1/config"), before.every(({ pid }) => isAlive(pid))]).toEqual([
    config,
    true,
  ]);

  await lab.ok("sled readmit b");
  await lab.ok(`policy set ${lab.fleet(current)}`);
  await adopt(lab);
  expect(pidsOf(await lab.zones())).toEqual(pidsOf(before));
});

test("an agent that lost its ledger is noticed, and its data is not touched", async () => {
  const lab = await Lab.withFleet(["a"]);
  await lab.apply({ db: db(1), doomed: db(1) });
  const [kept, doomed] = await lab.zones();
  const loseLedger = async () => {
    await lab.agents.a.stop();
    rmSync(lab.path("a/ledger.json"));
  };
  await loseLedger();
  await lab.run(`apply ${lab.fleet({ db: db(1) })} --yes --allow-data-loss --timeout 1ms`);
  await lab.agents.a.start();
  await lab.ok("converge");
  expect(await lab.ok("status")).toContain("without the ledger that it once had");
  expect([pidsOf(await lab.zones()), isAlive(doomed.pid)]).toEqual([pidsOf([kept]), false]);
  expect(readdirSync(lab.path("a/disks/d0/zones")).sort()).toEqual([kept.id, doomed.id].sort());

  // Nor does a lost ledger keep an expunged sled from being stopped.
  await loseLedger();
  await lab.ok("sled expunge a --yes");
  await lab.agents.a.start();
  await lab.run("converge");
  await until(() => !isAlive(kept.pid));
  expect(existsSync(lab.path("a/disks/d0/zones", kept.id))).toBe(true);
});

test("a backup moves a fleet from the embedded database to PostgreSQL, and a bad one changes nothing", {
  tags: ["long"],
}, async (context) => {
  const lab = Lab.withState();
  await Promise.all([lab.startAgent("a"), lab.serve()]);
  await lab.apply(
    { web: idleService(2, { pool: "public" }) },
    { pools: { public: [`${ownSubnet()}.0/29`] } },
  );
  await lab.ok(`zone hold ${(await lab.zones())[0].id}`);
  await lab.ok("token create screen");
  const everything = () =>
    Promise.all(
      ["history --diff", "policy show", "zone claims", "token list", "zone list", "blueprint replay 2"].map(
        (command) => lab.json(command),
      ),
    );
  const before = await everything();
  await lab.ok("backup fleet.backup");
  expect(await lab.run("restore fleet.backup")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("already has a fleet"),
  });

  await loseDatabase(lab, context);
  const whole = readFileSync(lab.path("fleet.backup"));
  const edited = (from, to) => gzipSync(gunzipSync(whole).toString().replace(from, to));
  const bad = [
    [whole.subarray(0, whole.length / 2), "damaged"],
    ["not a backup", "not a backup"],
    [edited("screen", "screem"), "damaged"],
    [edited(/\{"sha256.*/, ""), "damaged"],
    [edited('"format":1', '"format":2'), "newer release"],
    [edited(/(secret_fingerprint":")./, "$1x"), "another fleet secret"],
  ];
  for (const [content, message] of bad) {
    expect(await lab.run(`restore ${lab.write("bad.backup", content)}`)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(message),
    });
  }
  expect(await lab.json("history")).toHaveLength(1);
  await lab.ok("restore fleet.backup");
  await lab.converged();
  expect(await everything()).toEqual(before);
});
