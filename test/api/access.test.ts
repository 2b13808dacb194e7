import { execFileSync } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { CONTROLLER_API } from "../../schema/api/controller-api.ts";
import { ADMIN_TOKEN } from "../support/constants.ts";
import { idleService, Lab } from "../support/lab.ts";
import { needPrograms } from "../support/programs.ts";

test("named tokens act under their names, viewers change nothing, and revoking is at once", async () => {
  const lab = await Lab.withFleet(["a"]);
  const [deploy, viewer] = [
    await lab.json("token create deploy --role admin"),
    await lab.json("token create screen"),
  ];
  const as = ({ token }) => ({ PLANNER_SERVER: lab.controller.url, PLANNER_TOKEN: token });
  await lab.ok(`apply ${lab.fleet({ web: idleService(1) })} --yes`, as(deploy));
  expect((await lab.json("history", as(viewer)))[0].creator).toBe("deploy");

  const closed = Object.keys(CONTROLLER_API).filter(
    (key) => (!/^(GET|HEAD)/.test(key) && key !== "POST /v1/forecasts") || /token|backup/.test(key),
  );
  for (const key of closed) {
    const [method, path] = key.replace(/\{\w+\}/g, "a").split(" ");
    expect(
      (await lab.controller.http(method, path, undefined, { authorization: `Bearer ${viewer.token}` }))
        .status,
      key,
    ).toBe(403);
  }
  await lab.ok("backup all.backup");
  expect(gunzipSync(readFileSync(lab.path("all.backup"))).includes(deploy.token)).toBe(false);
  await lab.ok("token revoke deploy");
  expect(await lab.run("status", as(deploy))).toMatchObject({
    status: 1,
    stderr: `${lab.controller.url} does not accept the token in PLANNER_TOKEN.\n`,
  });
});

test("a sled's token opens that sled alone, and is void once its version is raised", async () => {
  const lab = await Lab.withFleet(["a", "b"]);
  const { a, b } = lab.agents;
  expect(
    (await b.http("GET", "/v1/inventory", undefined, { authorization: `Bearer ${a.token}` })).status,
  ).toBe(401);
  await lab.ok(`policy set ${lab.fleet({}, { sleds: { a: { token_version: 2 } } })}`);
  expect((await lab.json("inventory collect")).errors).toMatchObject([
    { sled: "a", error_code: "unauthorized" },
  ]);
  // It refuses us, which is not the same as being off.
  expect(await lab.run("sled expunge a --yes")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("may well be running"),
  });
  await a.stop();
  await a.start({ PLANNER_AGENT_TOKEN: (await lab.ok("sled token a")).trim() });
  expect((await lab.json("inventory collect")).errors).toEqual([]);
});

test("secrets are made on first use and kept private, and a controller with another fleet secret does not start", async () => {
  const lab = new Lab();
  const unset = { PLANNER_FLEET_SECRET: "", PLANNER_TOKEN: "" };
  const controller = await lab.serve({ env: unset, args: ["--allow-origin", "https://ops.example"] });
  for (const file of ["fleet-secret", "admin-token", "controller.json"])
    expect(statSync(lab.path("state", file)).mode & 0o777).toBe(0o600);
  controller.token = readFileSync(lab.path("state/admin-token"), "utf8").trim();
  const listed = await controller.http("GET", "/v1/target", undefined, { origin: "https://ops.example" });
  expect([listed.status, listed.headers.get("access-control-allow-origin")]).toEqual([
    200,
    "https://ops.example",
  ]);
  expect(
    (await controller.http("OPTIONS", "/v1/target", undefined, { origin: "https://ops.example" })).status,
  ).toBe(204);

  expect(await controller.stop()).toBe(0);
  expect(
    controller.log
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).msg)
      .slice(-3),
  ).toEqual(["controller started", "request", "controller stopped"]);
  expect(await lab.run(controller.args)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("is not the one that this database was made with"),
  });
});

test("both servers speak TLS, and plain HTTP beyond loopback takes a flag", async (context) => {
  needPrograms(context, "openssl");
  const lab = Lab.withState();
  const subject = ["-subj", "/CN=planner", "-addext", "subjectAltName=IP:127.0.0.1"];
  execFileSync(
    "openssl",
    ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", "key.pem", "-out", "cert.pem", ...subject],
    { cwd: lab.dir, stdio: "ignore" },
  );
  const tls = {
    scheme: "https",
    args: ["--tls-cert", "cert.pem", "--tls-key", "key.pem", "--ca", "cert.pem"],
  };
  await Promise.all([lab.startAgent("a", tls), lab.serve(tls)]);
  const remote = { PLANNER_SERVER: lab.controller.url, PLANNER_TOKEN: ADMIN_TOKEN };
  expect(await lab.run("status", remote)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("--ca"),
  });
  await lab.ok(`apply ${lab.fleet({ web: idleService(1) })} --yes --ca cert.pem`, remote);
  expect(await lab.zones()).toMatchObject([{ state: "running" }]);

  // Each of these is refused before any socket is opened.
  const advice = { status: 1, stderr: expect.stringContaining("--allow-plain-http") };
  expect(
    await lab.run("agent --name x --dir x --listen 0.0.0.0:0", { PLANNER_AGENT_TOKEN: "t" }),
  ).toMatchObject(advice);
  expect(await lab.run("status --server http://0.0.0.0:1", remote)).toMatchObject(advice);
  await lab.ok(`policy set ${lab.fleet({}, { sleds: { far: { agent: "http://0.0.0.0:1" } } })}`);
  expect((await lab.json("inventory collect")).errors).toMatchObject([
    { sled: "far", message: advice.stderr },
  ]);
});
