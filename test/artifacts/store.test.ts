import { randomBytes } from "node:crypto";
import { once } from "node:events";
import {
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { createServer, request } from "node:http";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { sweepUploads } from "../../db/artifacts.ts";
import { unpack } from "../../system/unpack.ts";
import { openController } from "../support/in-process.ts";
import { idleService, Lab, postgresUrl } from "../support/lab.ts";
import { query } from "../support/postgres.ts";
import { until } from "../support/waiting.ts";
import { integrityOf, tarOf, upload, writeSource } from "./archives.ts";

test("the same files give the same digest anywhere, and the cache knows when they are the same", async () => {
  const lab = await Lab.withFleet([]);
  const longName = `${"ü".repeat(90)}/${"n".repeat(120)}`;
  for (const dir of ["web", "elsewhere"]) {
    writeSource(lab, "1.10", "one", dir);
    lab.write(`${dir}/${longName}`, "long");
    symlinkSync("bin/serve", lab.path(dir, "start"));
  }
  chmodSync(lab.path("elsewhere/page.txt"), 0o600);
  utimesSync(lab.path("elsewhere/page.txt"), 1, 1);
  const build = async (...flags) => {
    const { stdout, stderr } = await lab.run(["artifact", "build", "web", "--json", "--verbose", ...flags]);
    return { ...JSON.parse(stdout || "{}"), stderr };
  };
  const first = await build();
  // Fixed here, so that a change in how tarballs are written cannot pass unseen: it would restart every zone.
  expect(first).toMatchObject({
    name: "web",
    version: "1.10",
    cached: false,
    integrity: "sha256-iiLrDPA3uoLWQI2jWJT97CgtUjMuG6QCOYr5vaSoGqE=",
  });
  expect((await lab.json("artifact build elsewhere")).integrity).toBe(first.integrity);
  utimesSync(lab.path("web/page.txt"), 5, 5);
  expect(await build()).toMatchObject({ cached: true, integrity: first.integrity });
  expect(await build("--no-cache")).toMatchObject({ cached: false, integrity: first.integrity });
  for (const name of readdirSync(lab.path("state/builds")))
    writeFileSync(lab.path("state/builds", name), "{");
  expect(await build()).toMatchObject({
    cached: false,
    stderr: expect.stringContaining("the cache cannot be read"),
  });

  for (const [text, why] of [
    ["two", "other content"],
    ["three", "another size"],
  ]) {
    lab.write("web/page.txt", text);
    expect((await build()).stderr).toMatch(new RegExp(`page.txt has ${why}[\\s\\S]*a version never changes`));
  }
  await lab.ok("artifact download web@1.10 web.tar");
  await unpack(Readable.from([readFileSync(lab.path("web.tar"))]), lab.path("out"), 1e6);
  expect([
    integrityOf(readFileSync(lab.path("web.tar"))),
    readFileSync(lab.path("out", longName), "utf8"),
  ]).toEqual([first.integrity, "long"]);
  for (const file of ["out", "web.tar/inner"])
    expect((await lab.run(`artifact download web@1.10 ${file}`)).stderr).toMatch(`Cannot write ${file}: `);
  expect(readdirSync(lab.dir).filter((name) => name.endsWith(".partial"))).toEqual([]);
  expect((await lab.run("artifact run web@1.10", { TMPDIR: "absent" })).stderr).toMatch(/^Cannot use absent/);

  lab.write("web/artifact.yaml", "name: part\nversion: 1\ninclude: ['**/serv*', absent]\n");
  expect((await build()).stderr).toContain('absent\\", and nothing matches');
  lab.write("web/artifact.yaml", "name: part\nversion: 1\ninclude: []\n");
  expect((await build()).stderr).toContain("include must not be empty");
  lab.write("web/artifact.yaml", "name: ../part\nversion: 1\n");
  expect((await build()).stderr).toContain("artifact.yaml:1:1: name must start with a letter");
});

test("the store verifies, caps, serves, backs up and prunes", async (context) => {
  const lab = Lab.withState();
  const controller = await lab.serve({ args: ["--max-artifact-size", "2MiB"] });
  const [kept, spare] = [randomBytes(1_500_000), randomBytes(10)];
  const statuses = [];
  for (const [ref, body, stated] of [
    ["kept@1", kept],
    ["kept@1", kept],
    ["kept@1", spare],
    ["spare@1", spare],
    ["bad@1", spare, { integrity: integrityOf(kept) }],
    ["bad@1", spare, { size: 9 }],
    ["bad@1", spare, { size: 2 ** 22 }],
    ["b%20d@1", spare],
  ]) {
    statuses.push((await upload(controller, ref, body, stated)).status);
  }
  expect(statuses).toEqual([200, 200, 409, 200, 400, 400, 413, 400]);
  const head = await controller.http("HEAD", "/v1/artifacts/kept/1/content");
  expect([head.headers.get("content-length"), head.headers.get("etag")]).toEqual([
    "1500000",
    `"${integrityOf(kept)}"`,
  ]);

  const using = (artifact) => `policy set ${lab.fleet({ web: idleService(0, { artifact }) })}`;
  expect(await lab.run(using("kept@2"))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('not stored. Did you mean "kept@1"?'),
  });
  for (const command of [using("kept@1"), "blueprint create"]) await lab.ok(command);
  await lab.ok(using(undefined));
  expect((await lab.json("artifact prune --yes")).pruned).toMatchObject([{ name: "spare" }]);
  expect([
    (await upload(controller, "spare@1", kept)).status,
    (await upload(controller, "spare@1", spare)).status,
  ]).toEqual([409, 200]);

  await lab.ok("backup all.backup");
  const elsewhere = { PLANNER_DATABASE: await postgresUrl(context) };
  for (const command of ["restore all.backup", "artifact download kept@1 kept.tar"])
    await lab.ok(command, elsewhere);
  expect(readFileSync(lab.path("kept.tar")).equals(kept)).toBe(true);
});

test("an upload or a download that is killed half-way leaves nothing usable and nothing leaked", async (context) => {
  const lab = new Lab({ database: await postgresUrl(context) });
  const controller = await lab.serve();
  const bytes = randomBytes(60 * 2 ** 20);
  const chunks = async () =>
    Number((await query(lab.database, "select count(*) from upload_chunks"))[0].count);
  const startHalf = async ({ url, token }, path) => {
    const headers = {
      authorization: `Bearer ${token}`,
      "content-type": "application/octet-stream",
      "content-length": bytes.length,
    };
    const call = request(url + path, { method: "PUT", headers }).on("error", () => {});
    await new Promise((resolve) => call.write(bytes.subarray(0, 2 ** 21), resolve));
    return call;
  };
  const path = `/v1/artifacts/big/1/content?${new URLSearchParams({ integrity: integrityOf(bytes), size: bytes.length })}`;

  const client = await startHalf(controller, path);
  await until(chunks);
  expect(await lab.json("artifact list")).toEqual([]);
  client.destroy();
  await until(async () => (await chunks()) === 0);

  await startHalf(controller, path);
  await until(chunks);
  await controller.stop("SIGKILL").then(() => controller.start());
  const { store } = await openController({ url: lab.database });
  expect([
    await lab.json("artifact list"),
    await sweepUploads(store),
    await sweepUploads(store, 0),
    await chunks(),
  ]).toEqual([[], 0, 1, 0]);

  const agent = await lab.startAgent("a");
  const onAgent = `/v1/artifacts/${Buffer.from(integrityOf(bytes).slice(7), "base64").toString("hex")}`;
  const drafts = () =>
    existsSync(lab.path("a/artifacts/cache/tmp")) ? readdirSync(lab.path("a/artifacts/cache/tmp")).length : 0;
  for (const interrupt of [(call) => call.destroy(), () => agent.stop("SIGKILL").then(() => agent.start())]) {
    const call = await startHalf(agent, onAgent);
    await until(drafts);
    await interrupt(call);
    await until(() => drafts() === 0);
    expect((await agent.http("GET", onAgent)).status).toBe(404);
  }

  await upload(controller, "big@1", bytes);
  const downloading = lab.finish(lab.spawn(["artifact", "download", "big@1", "big.tar"]));
  await until(() =>
    readdirSync(lab.dir).some((name) => name.endsWith(".partial") && statSync(lab.path(name)).size > 0),
  );
  await controller.stop("SIGKILL");
  expect([(await downloading).status, readdirSync(lab.dir).filter((name) => name.startsWith("big"))]).toEqual(
    [1, []],
  );
  expect(controller.log).not.toContain('"level":"error"');
});

test.for([
  ["a path that climbs out", [{ path: "../escaped" }], "outside its folder"],
  ["an absolute path", [{ path: "/escaped" }], "outside its folder"],
  [
    "a link that leads out",
    [{ path: "up", type: "SymbolicLink", linkpath: ".." }, { path: "up/escaped" }],
    "outside its folder",
  ],
  [
    "a chain of links",
    [
      { path: "a", type: "SymbolicLink", linkpath: "." },
      { path: "a/b", type: "SymbolicLink", linkpath: ".." },
      { path: "b/escaped" },
    ],
    /link/i,
  ],
  [
    "a link that climbs out of another",
    [
      { path: "a", type: "SymbolicLink", linkpath: "." },
      { path: "b", type: "SymbolicLink", linkpath: "a/.." },
    ],
    "outside its folder",
  ],
  ["a hard link that leads out", [{ path: "a", type: "Link", linkpath: "../escaped" }], "outside its folder"],
  ["a device", [{ path: "null", type: "CharacterDevice" }], "has a CharacterDevice"],
  ["too much content", [{ path: "big", content: "0".repeat(200_000) }], "unpacks to more than"],
  ["too many entries", Array.from({ length: 30 }, (_, at) => ({ path: `${at}` })), "unpacks to more than"],
])("an archive with %s is refused", async ([, entries, message]) => {
  const lab = new Lab();
  await expect(
    unpack(Readable.from([gzipSync(tarOf(...entries))]), lab.path("out"), 100_000),
  ).rejects.toThrow(message);
  expect(readdirSync(lab.dir)).toEqual(["out"]);
});

test("what is unpacked can be read by every user, whatever the umask", async () => {
  const lab = new Lab();
  const umask = process.umask(0o077);
  onTestFinished(() => void process.umask(umask));
  await unpack(Readable.from([tarOf({ path: "a/b/file" })]), lab.path("out"), 1e6);
  expect(["", "a", "a/b", "a/b/file"].map((path) => statSync(lab.path("out", path)).mode & 0o777)).toEqual([
    0o755, 0o755, 0o755, 0o644,
  ]);
});

test("a link may name another link", async () => {
  const lab = new Lab();
  const tarball = tarOf(
    { path: "bin/python", type: "SymbolicLink", linkpath: "../lib/python3.11" },
    { path: "bin/python3", type: "SymbolicLink", linkpath: "python" },
    { path: "lib/python3.11", content: "program" },
    { path: "lib/twin", type: "Link", linkpath: "lib/python3.11" },
  );
  await unpack(Readable.from([tarball]), lab.path("out"), 1e6);
  for (const path of ["bin/python3", "lib/twin"])
    expect(readFileSync(lab.path("out", path), "utf8")).toBe("program");
});

test.for([
  ["refused", tarOf({ path: "../escaped" })],
  ["damaged", Buffer.alloc(512, "x")],
])("unpacking stops at a %s entry, with no write under way", async ([, bad]) => {
  const lab = new Lab();
  const good = tarOf(...Array.from({ length: 60 }, (_, at) => ({ path: `${at}` }))).subarray(0, -1024);
  const endless = new Readable({ read() {} });
  endless.push(Buffer.concat([good, bad]));
  await expect(unpack(endless, lab.path("out"), 1e6)).rejects.toThrow();
  expect([readdirSync(lab.path("out")).length, endless.destroyed]).toEqual([60, true]);
});

test("a package is pulled from the user's registry, or a URL, and runs as a zone", async () => {
  const lab = await Lab.withFleet(["a"]);
  const script = "console.log('pulled and running'); setInterval(() => {}, 1000)";
  const tarball = gzipSync(
    tarOf(
      { path: "package/package.json", content: '{"name":"@acme/tool","version":"1.2.0"}' },
      { path: "package/index.js", content: script },
    ),
  );
  const server = createServer((incoming, response) => {
    const release = (version, integrity) => ({
      name: "@acme/tool",
      version,
      dist: { tarball: `${url}/tool-${version}.tgz`, integrity },
    });
    const versions = {
      "1.2.0": release("1.2.0", integrityOf(tarball, "sha512")),
      "6.6.6": release("6.6.6", integrityOf("other", "sha512")),
    };
    response.end(
      incoming.url.endsWith(".tgz")
        ? tarball
        : JSON.stringify({ name: "@acme/tool", "dist-tags": { latest: "1.2.0" }, versions }),
    );
  }).listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  lab.write(".npmrc", `registry=${url}\nupdate-notifier=false\nfetch-retries=0\n`);

  expect(await lab.json("artifact pull npm:@acme/tool@1.2.0")).toMatchObject({
    name: "acme-tool",
    version: "1.2.0",
  });
  await lab.apply({ tool: idleService(1, { artifact: "acme-tool@1.2.0", command: ["node", "index.js"] }) });
  const [zone] = await lab.zones();
  await until(async () => (await lab.ok(`zone logs ${zone.id}`)) === "pulled and running\n");

  expect(
    await lab.json(`artifact pull ${url}/tool-1.2.0.tgz --integrity ${integrityOf(tarball)}`),
  ).toMatchObject({ name: "tool", version: "1.2.0" });
  const refusals = {
    "npm:@acme/tool@6.6.6": /integrity/,
    [`${url}/tool-1.2.0.tgz --integrity ${integrityOf("other")}`]: /should have the integrity/,
    [`${url}/tool-1.2.0.tgz`]: /Write it like https:.*--integrity/,
    "npm:tool": /Write it like npm:left-pad@1.3.0\n/,
    "pypi:tool": /npm:.*, or like https:/,
  };
  for (const [source, message] of Object.entries(refusals)) {
    expect(await lab.run(`artifact pull ${source}`)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(message),
    });
  }
  expect(await lab.json("artifact list")).toHaveLength(2);
  rmSync(lab.path(".npm"), { recursive: true });
});
