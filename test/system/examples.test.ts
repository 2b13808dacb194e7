import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { ROOT } from "../support/constants.ts";
import { Lab } from "../support/lab.ts";
import { freePorts } from "../support/ports.ts";
import { needPrograms } from "../support/programs.ts";
import { until } from "../support/waiting.ts";

const run = async (program, ...args) => (await promisify(execFile)(program, args)).stdout.trim();

/** Starts an agent for each of an example's sleds. Only the ports of the agents are changed in its text. */
async function runExample(name) {
  let text = readFileSync(`${ROOT}examples/${name}.yaml`, "utf8");
  const sleds = [...text.matchAll(/^ {2}(\w+): \{ agent: "([^"]+)"/gm)];
  const lab = await Lab.withFleet(sleds.map(([, sled]) => sled));
  for (const [, sled, url] of sleds) text = text.replace(url, lab.agents[sled].url);
  const apply = (...edits) => {
    for (const [from, to] of edits) {
      expect(text).toContain(from);
      text = text.replace(from, to);
    }
    return lab.ok(["apply", lab.write("fleet.yaml", text), "--yes", "--timeout", "150s"]);
  };
  return { lab, apply };
}

/** Calls `request` again and again, within a bound, for as long as `work` takes. */
async function during(work, request) {
  let isDone = false;
  const client = (async () => {
    for (let count = 0; !isDone && count < 200_000; count++) await request(count);
  })();
  await work().finally(() => {
    isDone = true;
  });
  await client;
}

test("no request through nginx fails while web rolls and a sled is drained", {
  tags: ["long"],
}, async (context) => {
  needPrograms(context, "nginx");
  const { lab, apply } = await runExample("nginx");
  const port = await freePorts();
  await apply(["http: 8080", `http: ${port}`]);
  const seen = new Map();
  const request = async () => {
    const answer = await fetch(`http://127.0.0.1:${port}/`, { headers: { connection: "close" } }).then(
      async (it) => `${it.status} ${await it.text()}`,
      String,
    );
    seen.set(answer, (seen.get(answer) ?? 0) + 1);
    await new Promise((resolve) => setTimeout(resolve, 5));
  };
  await during(async () => {
    await apply(["VERSION: one", "VERSION: two"]);
    await lab.ok("sled drain c");
    await lab.ok("converge");
  }, request);
  expect([...new Set([...seen.keys()].map((answer) => answer.replace(/ from .*\n/, "")))].sort()).toEqual([
    "200 Version one",
    "200 Version two",
  ]);
  expect((await lab.zones()).filter(({ sled }) => sled === "c")).toEqual([]);
  // The example lets nginx try no other server, so a zone stopped too soon would have shown.
  expect(readFileSync(lab.path("fleet.yaml"), "utf8")).toContain("proxy_next_upstream off");
});

test("Redis keeps its data through a change of settings", { tags: ["long"] }, async (context) => {
  needPrograms(context, "redis-server", "redis-cli");
  const { lab, apply } = await runExample("redis");
  await apply();
  const [zone] = await lab.zones();
  const redis = (...words) => run("redis-cli", "-p", String(zone.ports.redis), ...words);
  await redis("set", "colour", "teal");
  await apply(["maxmemory 64mb", "maxmemory 128mb"]);
  expect([await redis("get", "colour"), await redis("config", "get", "maxmemory")]).toEqual([
    "teal",
    `maxmemory\n${128 * 2 ** 20}`,
  ]);
  expect(await lab.zones()).toMatchObject([{ id: zone.id }]);
});

test("etcd grows, loses a sled, is healed and rolls, and keeps every acknowledged key", {
  tags: ["long"],
}, async (context) => {
  needPrograms(context, "etcd", "etcdctl");
  const { lab, apply } = await runExample("etcd");
  await apply();
  const call = async (zone, path, body) => {
    const response = await fetch(`http://${zone.address}:${zone.ports.client}/v3/${path}`, {
      method: "POST",
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(3000),
    });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  };
  const acknowledged = [];
  const sizes = [3];
  const write = async (count) => {
    const { items } = await lab.controller.get("/v1/zones");
    const zone = items[count % items.length];
    await call(zone, "kv/put", { key: btoa(`key ${count}`), value: "" }).then(
      () => acknowledged.push(`key ${count}`),
      () => {},
    );
    await call(zone, "cluster/member/list", {}).then(
      ({ members }) => members.length === sizes.at(-1) || sizes.push(members.length),
      () => {},
    );
    await new Promise((resolve) => setTimeout(resolve, 50));
  };
  await during(async () => {
    await apply(["replicas: 3", "replicas: 5"]);
    await lab.killSled("a");
    await lab.ok("sled expunge a --yes");
    await lab.ok("converge");
    await apply(['ETCD_SNAPSHOT_COUNT: "10000"', 'ETCD_SNAPSHOT_COUNT: "5000"']);
  }, write);

  const zones = await lab.zones();
  expect(zones.map(({ sled }) => sled)).toEqual([..."bcdef"]);
  const { kvs } = await until(() =>
    call(zones[4], "kv/range", { key: btoa("key"), range_end: btoa("kez"), keys_only: true }),
  );
  expect(acknowledged.length).toBeGreaterThan(50);
  expect(kvs.map(({ key }) => atob(key))).toEqual(expect.arrayContaining(acknowledged));
  expect([Math.min(...sizes), Math.max(...sizes), sizes.at(-1)]).toEqual([3, 5, 5]);

  const memberships = [];
  for (const { id } of (await lab.json("history")).reverse().slice(1)) {
    const members = (await lab.controller.get(`/v1/blueprints/${id}`)).services.etcd.membership.members
      .map((member) => member.id)
      .join("");
    if (members !== memberships.at(-1)) memberships.push(members);
  }
  expect(memberships).toEqual(["123", "1234", "12345", "2345", "23456"]);
});
