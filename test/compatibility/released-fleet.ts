import { readdirSync, readFileSync } from "node:fs";
import { writeSource } from "../artifacts/archives.ts";
import { idleService, Lab, postgresUrl, webService } from "../support/lab.ts";
import { ownSubnet } from "../support/ports.ts";
import { released } from "../support/released.ts";

const shell = (script) => ["sh", "-c", script];

/** One of each thing that a zone can have. Only `web` differs between versions. */
function servicesAt(version) {
  return {
    db: idleService(2, {
      command: shell('echo "$$ $PASSWORD" >> "$PLANNER_DATA_DIR/starts"; exec sleep 600'),
      storage: true,
      ports: { sql: "auto" },
      secret_env: { PASSWORD: "db-password" },
      resources: { cpu: 0.1, memory: "16MiB" },
    }),
    web: webService(2, { artifact: `web@${version}`, command: ["./bin/serve"] }),
    public: webService(1, { pool: "public", health: { tcp: "http", interval: "300ms", failures: 20 } }),
    proxy: idleService(1, {
      command: shell('trap "echo reloaded" HUP; while :; do sleep 600 & wait $!; done'),
      after: ["web"],
      files: {
        upstreams: { template: "{{#each web}}{{address}}:{{ports.http}}\n{{/each}}", reload: "SIGHUP" },
      },
    }),
    client: idleService(1, {
      after: ["db"],
      files: { databases: { template: '{{#each db ","}}{{address}}:{{ports.sql}}{{/each}}' } },
      health: { command: ["true"], interval: "1s", timeout: "10s" },
      user_data: "#cloud-config\n",
    }),
    clock: idleService(undefined, { per: "sled" }),
  };
}

/** Has the release alone run a fleet through two versions of `web`, and leaves it running. */
export async function runReleasedFleet(kind, context) {
  const { main } = await released(context);
  const lab = new Lab({ main, database: kind === "PostgreSQL" ? await postgresUrl(context) : undefined });
  for (const name of ["a", "b"]) lab.write(`${name}/secrets/db-password`, "hunter2", 0o600);
  await Promise.all([lab.serve(), lab.startAgent("a"), lab.startAgent("b")]);
  const rest = { pools: { public: [`${ownSubnet()}.0/29`] }, sleds: { a: { labels: { rack: "r1" } } } };
  const generations = {};
  for (const version of ["1", "2"]) {
    writeSource(lab, version, `version ${version}`);
    await lab.ok("artifact build web");
    await lab.apply(servicesAt(version), rest);
    generations[version] = (await lab.controller.get("/v1/target")).generation;
  }
  await lab.ok("service restart clock");
  await lab.ok(["zone", "hold", (await lab.zones("db"))[0].id, "--note", "an export"]);
  const { token } = await lab.json("token create screen");
  // So that a controller which takes over would act at once on anything that it misread.
  await lab.ok("auto on");
  await lab.converged();
  return { lab, generations, viewerToken: token };
}

/** All that the database has been given to keep, as the API shows it. */
export async function recordsOf({ controller }) {
  const { generation } = await controller.get("/v1/target");
  const generations = Array.from({ length: generation }, (_, index) => index + 1);
  const paths = [
    ...["target", "policy", "history", "blueprints", "claims", "tokens", "artifacts", "disks", "sleds"],
    ...generations.flatMap((it) => [`blueprints/${it}`, `blueprints/${it}/check`, `patch?to=${it}`]),
  ];
  const records = {};
  for (const path of paths) records[path] = await controller.get(`/v1/${path}`);
  return records;
}

/** All that an upgrade must leave as it is on the sleds. */
export async function machinesOf(lab) {
  const machines = {};
  for (const [name, agent] of Object.entries(lab.agents)) {
    const { stored, reconciled_generation, disks, zones } = await agent.get("/v1/inventory");
    const running = {};
    for (const { id, pid, state, health, crashes } of zones) {
      const { output } = await agent.get(`/v1/zones/${id}/logs`);
      running[id] = { pid, state, health, crashes, output };
    }
    const config = await agent.get("/v1/config");
    machines[name] = { stored, reconciled_generation, disks, config, running, data: dataOf(lab, name) };
  }
  return machines;
}

/** By zone id, the line that each start of `db` on this sled has added to its data. */
export function dataOf(lab, sled) {
  const folder = lab.path(sled, "disks/d0/zones");
  return Object.fromEntries(
    readdirSync(folder).map((id) => [id, readFileSync(`${folder}/${id}/starts`, "utf8")]),
  );
}
