import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { MAIN, ROOT } from "../support/constants.ts";
import { Lab } from "../support/lab.ts";
import { freePorts } from "../support/ports.ts";
import { needPrograms } from "../support/programs.ts";
import { isAlive, until } from "../support/waiting.ts";

const blockOf = (page, marker) =>
  new RegExp(`<!-- ${marker} -->\\s*\`\`\`sh\\n([^\`]*)\`\`\``).exec(readFileSync(ROOT + page, "utf8"))[1];

test("the README's tutorial runs, rolls and reverts", { tags: ["long"] }, async (context) => {
  needPrograms(context, "bash");
  const lab = Lab.withState();
  const port = await freePorts(22);
  for (const sled of ["sled-a", "sled-b"]) lab.agentDirs.add(lab.path(sled));
  // Only the ports are changed, every question is answered, and the zones are fetched after each change.
  const ports = `sed -e s/7101/${port}/ -e s/7102/${port + 1}/`;
  lab.write(
    "fetch.mjs",
    `for (const { ports } of JSON.parse(process.argv[2])) console.log("page:", await (await fetch("http://127.0.0.1:" + ports.http)).text());`,
  );
  const wrapper = `#!/bin/bash
    run() { "${process.execPath}" "${MAIN}" --yes "$@"; }
    case $1 in
      agent) exec "${process.execPath}" "${MAIN}" $(echo "$@" | ${ports}) --ports ${port + 2}-${port + 21} ;;
      init) run init new.yaml && ${ports} new.yaml > fleet.yaml ;;
      apply | revert) run "$@" && node fetch.mjs "$(run zone list --json)" ;;
      *) run "$@" ;;
    esac`;
  lab.write("bin/planner", wrapper, 0o755);
  const script = `trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n${blockOf("README.md", "tutorial")}`;
  const { status, stdout, stderr } = await lab.finish(
    lab.spawnProgram("bash", ["-ec", script], { PATH: `${lab.path("bin")}:${process.env.PATH}` }),
  );
  expect(status, stderr).toBe(0);
  expect(stdout.match(/(?<=page: )\w+/g)).toEqual(["Hello", "Hello", "Goodbye", "Goodbye", "Hello", "Hello"]);
  expect(stdout.match(/Stopped 1 zone/g)).toHaveLength(2);
});

test("the manual's commands make certificates that name their hosts", async (context) => {
  needPrograms(context, "bash", "openssl");
  const lab = new Lab();
  await lab.finish(lab.spawnProgram("bash", ["-ec", blockOf("docs/getting-started.md", "certificates")]));
  const [authority, sled] = ["ca.pem", "b.pem"].map(
    (name) => new X509Certificate(readFileSync(lab.path(name))),
  );
  expect([sled.verify(authority.publicKey), sled.subjectAltName]).toEqual([true, "DNS:b"]);
});

test("from the packed tarball, the library and the demo run, the console loads, and Ctrl-C leaves nothing", {
  tags: ["long"],
}, async () => {
  const lab = new Lab();
  const npm = (cwd, ...args) =>
    String(
      execFileSync(
        "npm",
        [...args, "--silent", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"],
        { cwd },
      ),
    );
  const tarball = npm(ROOT, "pack", "--pack-destination", lab.dir).trim();
  lab.write("package.json", "{}");
  npm(lab.dir, "install", "--engine-strict", `./${tarball}`);
  lab.write("library.mjs", readFileSync(lab.path("node_modules/sled-planner/examples/library.mjs")));
  expect((await lab.finish(lab.spawnProgram(process.execPath, ["library.mjs"]))).stdout).toBe(
    "simulated zones: 2\nviolations: 0\nzones to add: 2\n",
  );

  mkdirSync(lab.path("tmp"));
  const demo = lab.spawnProgram(lab.path("node_modules/.bin/planner"), ["demo", "--keep"], {
    TMPDIR: lab.path("tmp"),
  });
  let printed = "";
  demo.stdout.on("data", (text) => {
    printed += text;
  });
  const ended = lab.finish(demo);
  const pids = [];
  try {
    const [, url, token] = await until(
      () => demo.exitCode !== null || /console is at (\S+)\. Sign in with this token:\s+(\w+)/.exec(printed),
      300_000,
    );
    const get = (path) => fetch(url + path, { headers: { authorization: `Bearer ${token}` } });
    expect([await (await get("/")).text(), (await get("/assets/console.css")).status]).toEqual([
      expect.stringContaining("<h1>Converged</h1>"),
      200,
    ]);
    pids.push(...(await (await get("/v1/zones")).json()).items.map(({ pid }) => pid));
  } finally {
    demo.kill("SIGINT");
    expect(await ended).toMatchObject({ status: 0, stderr: "" });
  }
  expect(printed).toMatch(/409 .*stale_generation[\s\S]*b +expunged +decommissioned/);
  expect([pids.length, pids.filter(isAlive), readdirSync(lab.path("tmp"))]).toEqual([5, [], []]);
});

const built = readdirSync(`${ROOT}dist`, { recursive: true }).filter((name) => name.endsWith(".js"));

test("every built module loads in plain Node", async () => {
  const lab = new Lab();
  const modules = built.map((name) => `${ROOT}dist/${name}`).filter((path) => path !== MAIN);
  lab.write("load.mjs", modules.map((path) => `import ${JSON.stringify(path)};`).join("\n"));
  const loaded = await lab.finish(lab.spawnProgram(process.execPath, ["load.mjs"]));
  expect([modules.length > 0, loaded]).toEqual([true, { status: 0, stdout: "", stderr: "" }]);
});

test("every dependency is used", () => {
  const code = built.map((name) => readFileSync(`${ROOT}dist/${name}`, "utf8")).join();
  const { dependencies } = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));
  // Named only to hold fastify's copy at the last release that runs on Node 20. An override would not reach users.
  delete dependencies["light-my-request"];
  expect(
    Object.keys(dependencies).filter((name) => !new RegExp(`(from |\\()"${name}["/]`).test(code)),
  ).toEqual([]);
});
