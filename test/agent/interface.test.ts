import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { MAIN } from "../support/constants.ts";
import { Lab } from "../support/lab.ts";
import { findProgram, isRoot, need, needPrograms } from "../support/programs.ts";
import { until } from "../support/waiting.ts";
import { configOf, zoneOf } from "./configs.ts";

test("with --interface, an address is there before its zone starts, and gone before the zone is", async (context) => {
  need(context, isRoot, "root");
  needPrograms(context, "ip");
  const ip = findProgram("ip");
  const namespace = `planner-test-${process.pid}`;
  execFileSync(ip, ["netns", "add", namespace]);
  onTestFinished(() => execFileSync(ip, ["netns", "del", namespace]));
  const inside = (...command) =>
    execFileSync(ip, ["netns", "exec", namespace, ...command], { encoding: "utf8" });
  for (const step of [
    "link set lo up",
    "link add zones type veth peer name other",
    "link set zones up",
    "link set other up",
  ])
    inside(ip, ...step.split(" "));

  const lab = new Lab();
  lab.agentDirs.add(lab.path("a"));
  const args = [
    "netns",
    "exec",
    namespace,
    process.execPath,
    MAIN,
    "agent",
    "--name",
    "a",
    "--dir",
    "a",
    "--interface",
    "zones",
  ];
  await once(lab.spawnProgram(ip, args, { PLANNER_AGENT_TOKEN: "token" }).stdout, "data");
  const call = (path, init = {}) => {
    const request = JSON.stringify({
      ...init,
      headers: { authorization: "Bearer token", "content-type": "application/json" },
    });
    return JSON.parse(
      inside(
        process.execPath,
        "-e",
        `fetch("http://127.0.0.1:7100${path}", ${request}).then((it) => it.text()).then(console.log)`,
      ),
    );
  };

  // Documentation addresses, which exist only inside the namespace.
  const addresses = ["192.0.2.10", "2001:db8::10"];
  const command = ["node", "-e", "net.createServer().listen(80, process.env.PLANNER_ADDRESS)"];
  const zones = addresses.map((address) =>
    zoneOf(
      { command, pool: "public", ports: { main: "80" }, health: { tcp: "main" } },
      { address, ports: { main: 80 } },
    ),
  );
  call("/v1/config", { method: "PUT", body: JSON.stringify(configOf(1, zones)) });
  await until(() => call("/v1/inventory").zones.every(({ health }) => health === "passing"));
  expect(call("/v1/inventory").zones.map(({ crashes, error }) => [crashes, error])).toEqual([
    [0, undefined],
    [0, undefined],
  ]);
  const present = () =>
    addresses.filter((address) => inside(ip, "address", "show", "dev", "zones").includes(`${address}/`));
  expect(present()).toEqual(addresses);

  call("/v1/config", { method: "PUT", body: JSON.stringify(configOf(2, [])) });
  await until(() => call("/v1/inventory").zones.length === 0);
  expect(present()).toEqual([]);
});
