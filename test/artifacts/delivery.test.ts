import { execFileSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import loadWabt from "wabt";
import { seedFiles } from "../../agent/zone/seed.ts";
import { readFleet } from "../../schema/fleet-file/read-fleet.ts";
import { idleService, Lab, pageOf, pidsOf, webService } from "../support/lab.ts";
import { findProgram, needPrograms } from "../support/programs.ts";
import { isAlive, until } from "../support/waiting.ts";
import { tarOf, upload, writeSource } from "./archives.ts";

const web = (version, replicas = 2, extra = {}) => ({
  web: webService(replicas, { artifact: `web@${version}`, command: ["./bin/serve"], ...extra }),
});
const pages = async (lab) => Promise.all((await lab.zones("web")).map((zone) => pageOf(zone)));

test("zones serve each version in turn, on agents that never saw the source, and restart with no controller", async () => {
  const lab = await Lab.withFleet(["a", "b"]);
  for (const [version, text] of [
    ["1", "one"],
    ["2", "two"],
  ]) {
    writeSource(lab, version, text);
    await lab.ok("artifact build web");
    rmSync(lab.path("web"), { recursive: true });
    await lab.apply(web(version));
    expect(await pages(lab)).toEqual([text, text]);
  }
  await lab.ok("revert 2 --yes");
  expect(await pages(lab)).toEqual(["one", "one"]);
  expect(lab.controller.log.match(/artifact delivered/g)).toHaveLength(4);

  const [zone] = await lab.zones();
  await lab.controller.stop();
  await lab.killSled(zone.sled);
  await lab.agents[zone.sled].start();
  expect(await until(() => pageOf(zone))).toBe("one");
});

test("a bad artifact shows on its zone alone and stops nothing, and a damaged one is delivered again", async () => {
  const lab = await Lab.withFleet(["a"]);
  writeSource(lab, "1", "one");
  await lab.ok("artifact build web");
  const fleet = (version) => ({ ...web(version, 1, { storage: true }), other: idleService(1) });
  await lab.apply(fleet("1"));
  const before = await lab.zones();

  await upload(lab.controller, "web@2", tarOf({ path: "../escaped" }));
  const failed = await lab.run(`apply ${lab.fleet(fleet("2"))} --yes --json`);
  expect([failed.status, JSON.parse(failed.stdout).waiting]).toMatchObject([
    3,
    [{ service: "web", error: expect.stringContaining("cannot unpack web@2") }],
  ]);
  expect([await pages(lab), before.every(({ pid }) => isAlive(pid))]).toEqual([["one"], true]);
  await lab.apply(fleet("1"));
  expect(pidsOf(await lab.zones())).toEqual(pidsOf(before));

  await lab.ok("target pause");
  await lab.killSled("a");
  rmSync(lab.path("a/artifacts/unpacked"), { recursive: true });
  const content = lab.path("a/artifacts/cache/content-v2");
  for (const path of readdirSync(content, { recursive: true }).filter((name) => name.length > 60)) {
    chmodSync(`${content}/${path}`, 0o600);
    writeFileSync(`${content}/${path}`, "damaged");
  }
  await lab.agents.a.start();
  await until(async () => /has not been\s+delivered[\s\S]*was\s+damaged/.test(await lab.ok("status")));
  await lab.ok("target resume");
  await lab.converged();
  expect(await pages(lab)).toEqual(["one"]);
});

test("an agent keeps an upload only if its bytes have the digest that it was sent under", async () => {
  const agent = await new Lab().startAgent("a");
  const [genuine, altered] = ["one", "two"];
  const path = `/v1/artifacts/${createHash("sha256").update(genuine).digest("hex")}`;
  const put = (bytes) => agent.http("PUT", path, bytes, { "content-type": "application/octet-stream" });

  expect(await put(altered)).toMatchObject({ status: 400, body: { error_code: "invalid_artifact" } });
  expect((await agent.http("GET", path)).status).toBe(404);
  expect([(await put(genuine)).status, (await agent.http("GET", path)).status]).toEqual([204, 204]);
});

/** Prints its arguments and environment, copies its input in capitals, and if it has a data directory marks that and stays. */
const MODULE = `(module
  (import "wasi_snapshot_preview1" "args_sizes_get" (func $args_sizes (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "args_get" (func $args (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "environ_sizes_get" (func $env_sizes (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "environ_get" (func $env (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_create_directory" (func $mkdir (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "poll_oneoff" (func $poll (param i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 1)
  (data (i32.const 100) "mark")
  (func $print (param $to i32)
    (i32.store (i32.const 0) (i32.const 4096)) (i32.store (i32.const 4) (i32.load (i32.const 12)))
    (drop (call $write (local.get $to) (i32.const 0) (i32.const 1) (i32.const 16))))
  (func (export "_start") (local $at i32)
    (drop (call $env_sizes (i32.const 8) (i32.const 12))) (drop (call $env (i32.const 1024) (i32.const 4096))) (call $print (i32.const 2))
    (drop (call $args_sizes (i32.const 8) (i32.const 12))) (drop (call $args (i32.const 1024) (i32.const 4096))) (call $print (i32.const 2))
    (i32.store (i32.const 4) (i32.const 1000))
    (drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 12)))
    (loop $next
      (i32.store8 offset=4096 (local.get $at) (i32.and (i32.load8_u offset=4096 (local.get $at)) (i32.const 0xdf)))
      (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1))) (i32.const 1000))))
    (call $print (i32.const 1))
    (if (i32.gt_u (i32.load (i32.const 8)) (i32.const 1)) (then
      (drop (call $mkdir (i32.const 3) (i32.const 100) (i32.const 4)))
      (i32.store (i32.const 216) (i32.const 1)) (i64.store (i32.const 224) (i64.const 600000000000))
      (drop (call $poll (i32.const 200) (i32.const 300) (i32.const 1) (i32.const 400)))))))`;

test("a WASI module built from source runs once, and as a zone", async () => {
  const lab = await Lab.withFleet(["a"]);
  lab.write("upper/artifact.yaml", "name: upper\nversion: 1.0.0\n");
  lab.write("upper/upper.wasm", (await loadWabt()).parseWat("upper.wat", MODULE).toBinary({}).buffer);
  await lab.ok("artifact build upper");
  const once = lab.spawn(["artifact", "run", "upper@1.0.0"]);
  once.stdin.write("quiet");
  expect(await lab.finish(once)).toMatchObject({ status: 0, stdout: "QUIET" });

  const wasm = ["upper.wasm", "--sled=${PLANNER_SLED}"];
  await lab.apply({
    upper: idleService(1, {
      command: undefined,
      wasm,
      artifact: "upper@1.0.0",
      storage: true,
      env: { MODE: "live" },
    }),
  });
  const [zone] = await lab.zones();
  await until(() => readdirSync(lab.path("a/disks/d0/zones", zone.id)).join() === "mark");
  expect((await lab.json(`zone logs ${zone.id}`)).output.split("\0")).toEqual(
    expect.arrayContaining(["MODE=live", "upper.wasm", "--sled=a"]),
  );
  process.kill(zone.pid, "SIGKILL");
  await until(async () => ![zone.pid, null].includes((await lab.zones())[0].pid));
});

test("user data reaches the zone as NoCloud files, and the diff shows only its digest", async () => {
  const lab = await Lab.withFleet(["a"]);
  const command = ["sh", "-c", 'cd "$PLANNER_SEED_DIR"; ls; cat user-data meta-data; exec sleep 600'];
  const shown = await lab.apply({
    vm: idleService(1, { command, user_data: "#cloud-config\npassword: hunter2\n" }),
  });
  expect(shown).toMatch(/user_data: digest:[0-9a-f]{32}/);
  expect(
    shown + (await lab.ok("blueprint diff 2 --json")) + (await lab.ok("history --diff -v")),
  ).not.toContain("hunter2");
  const [{ id }] = await lab.zones();
  const expected = `cidata.img\nmeta-data\nuser-data\n#cloud-config\npassword: hunter2\ninstance-id: "${id}"\nlocal-hostname: "vm-${id.slice(0, 8)}"\n`;
  await until(async () => (await lab.ok(`zone logs ${id}`)) === expected);

  const withBytes = (count) =>
    readFleet(
      JSON.stringify({
        services: { vm: idleService(1, { user_data_base64: randomBytes(count).toString("base64") }) },
      }),
    );
  expect([withBytes(32_768).left, withBytes(32_769).left.message]).toEqual([
    undefined,
    expect.stringContaining("has 32769 bytes; the limit is 32768"),
  ]);
});

test.for([0, 1, 511, 512, 513, 1024, 4097, 32_767, 32_768])(
  "fsck accepts the image with %i bytes of user data, and mtools reads it back",
  (size, context) => {
    needPrograms(context, "fsck.vfat", "mtype", "mlabel");
    const data = randomBytes(size);
    const files = seedFiles(
      { id: crypto.randomUUID(), service: "vm" },
      { user_data_base64: data.toString("base64") },
    );
    const image = new Lab().write("cidata.img", files["cidata.img"]);
    const run = (program, ...args) => execFileSync(findProgram(program), args);
    expect(
      String(run("fsck.vfat", "-n", image))
        .trim()
        .split("\n"),
    ).toHaveLength(2);
    expect(String(run("mlabel", "-s", "-i", image))).toContain("Volume label is CIDATA");
    expect([run("mtype", "-i", image, "::user-data"), run("mtype", "-i", image, "::meta-data")]).toEqual([
      data,
      files["meta-data"],
    ]);
    expect(readFileSync(image)).toEqual(files["cidata.img"]);
  },
);
