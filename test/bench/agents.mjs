import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { procTable } from "../../dist/agent/processes/process-table.js";
import { stopZones } from "../../dist/agent/stop-zones.js";
import { digestOf } from "../../dist/base/digest.js";
import { sledToken } from "../../dist/http/tokens.js";
import { revisionOf, ServiceSpec } from "../../dist/schema/service.js";
import {
  callerOf,
  figure,
  inSandbox,
  MAIN,
  median,
  medianMs,
  memoryOf,
  SECRET,
  serve,
  timed,
  until,
} from "./measure.mjs";

export async function startAgent({ dir, start, afterwards }, name) {
  const token = sledToken(SECRET, name, 1);
  afterwards.push(() => stopZones(join(dir, name)));
  const args = [
    MAIN,
    "agent",
    "--name",
    name,
    "--dir",
    name,
    "--listen",
    "127.0.0.1:0",
    "--json",
    "--log-level",
    "error",
  ];
  const { child, url } = await start(args, { PLANNER_AGENT_TOKEN: token });
  return { child, url, name, call: callerOf(url, token) };
}

const table = procTable();

/** Seen from outside, and so in the same way for the agent and for supervisord. */
function childrenOf({ pid }) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8")
    .split(" ")
    .filter(Boolean)
    .map(Number)
    .filter((child) => table.get(child));
}

async function restartMs(parent) {
  const times = [];
  for (const victim of childrenOf(parent).slice(0, 5)) {
    times.push(
      await timed(
        () =>
          process.kill(victim, "SIGKILL") &&
          until(() => childrenOf(parent).filter((pid) => pid !== victim).length === 100, 2),
      ),
    );
  }
  return median(times);
}

export function smallFleet() {
  return inSandbox(async (sandbox) => {
    const { call } = await serve(sandbox);
    const agents = [];
    for (let at = 0; at < 32; at += 2)
      agents.push(...(await Promise.all([at, at + 1].map((number) => startAgent(sandbox, `s${number}`)))));
    const sleds = Object.fromEntries(agents.map(({ name, url }) => [name, { agent: url }]));
    const services = {};
    const prepare = async (run) => {
      services[`service-${run}`] = { per: "sled", command: ["sleep", "3600"] };
      await call("PUT", "/v1/policy", { fleet: { sleds, services } });
      await call("POST", "/v1/collections");
      const { id } = await call("POST", "/v1/blueprints", {});
      await sleep(1500);
      return { id, zones: run + 1 };
    };
    const roll = async ({ id, zones }) => {
      await call("PUT", "/v1/target", { ref: id });
      await until(() => agents.every(({ child }) => childrenOf(child).length === zones), 5);
    };
    const rolloutMs = await medianMs(5, roll, prepare);
    await sleep(3000);

    const times = { node: [], help: [], status: [] };
    for (let run = 0; run < 21; run++) {
      for (const [name, args] of Object.entries({
        node: ["-e", "0"],
        help: [MAIN, "--help"],
        status: [MAIN, "status"],
      })) {
        times[name].push(await timed(() => sandbox.run(process.execPath, args)));
      }
    }

    writeFileSync(
      join(sandbox.dir, "hosts"),
      agents
        .map(({ name }) => `${name} ansible_connection=local ansible_python_interpreter=/usr/bin/python3\n`)
        .join(""),
    );
    const copy = (run) =>
      sandbox.run("sh", [
        "-c",
        `exec ansible all -i hosts -m copy -a 'content=${run} dest=${sandbox.dir}/{{inventory_hostname}}.txt' 2>/dev/null`,
      ]);
    for (const { child } of agents) child.kill("SIGKILL");
    return [
      figure(
        "target set, to 32 agents each running a new zone",
        rolloutMs,
        "ms",
        "Ansible",
        await medianMs(3, copy, (run) => run),
        0.1,
      ),
      figure("`planner --help`", median(times.help), "ms", "node -e 0", median(times.node), 2),
      figure("`planner status`, 32 sleds", median(times.status), "ms", "node -e 0", median(times.node), 5),
    ];
  });
}

export function oneAgent() {
  return inSandbox(async (sandbox) => {
    const revision = revisionOf(ServiceSpec.parse({ command: ["sleep", "3600"] }), 0);
    const zoneOf = () => ({
      id: randomUUID(),
      service: "idle",
      revision: digestOf(revision),
      address: "127.0.0.1",
      ports: {},
    });
    let agent;
    // Both are timed from the launch of their own process, since supervisord takes its programs at start.
    const startMs = await medianMs(
      3,
      async (name) => {
        agent = await startAgent(sandbox, name);
        const zones = Array.from({ length: 100 }, zoneOf);
        await agent.call("PUT", "/v1/config", {
          format: 1,
          sled_id: randomUUID(),
          sled_name: name,
          generation: 1,
          zones,
          revisions: { [digestOf(revision)]: revision },
        });
        await until(() => childrenOf(agent.child).length === 100);
      },
      (run) => `a${run}`,
    );
    const agentRestartMs = await restartMs(agent.child);

    const cpuMs = () =>
      readFileSync(`/proc/${agent.child.pid}/stat`, "utf8")
        .split(" ")
        .slice(13, 15)
        .reduce((sum, ticks) => sum + ticks * 10, 0);
    const polling = setInterval(() => agent.call("GET", "/v1/inventory"), 2000);
    await sleep(15_000);
    const before = cpuMs();
    const idleMs = await timed(() => sleep(20_000));
    const [share, bytes] = [(cpuMs() - before) / idleMs, memoryOf(agent.child.pid, "VmRSS")];
    clearInterval(polling);

    const program =
      "[program:idle]\ncommand=sleep 3600\nnumprocs=100\nprocess_name=%(process_num)s\nautorestart=true\nstartsecs=0\n";
    writeFileSync(
      join(sandbox.dir, "supervisord.conf"),
      `[supervisord]\nnodaemon=true\nsilent=true\nchildlogdir=${sandbox.dir}\n${program}`,
    );
    const peer = { start: [], restart: [] };
    for (let run = 0; run < 3; run++) {
      const child = sandbox.launch("supervisord", ["-c", "supervisord.conf"]);
      peer.start.push(await timed(() => until(() => childrenOf(child).length === 100)));
      await sleep(1500);
      peer.restart.push(await restartMs(child));
      child.kill("SIGTERM");
      await once(child, "exit");
    }
    return [
      figure("one agent starts, and starts 100 zones", startMs, "ms", "supervisord", median(peer.start), 1),
      figure("it restarts a killed zone", agentRestartMs, "ms", "supervisord", median(peer.restart), 1),
      figure("memory when idle, polled every 2 s", bytes / 1e6, "MB", "100 MB", 100, 1),
      figure("CPU when idle, polled every 2 s", share * 100, "% of a core", "1%", 1, 1),
    ];
  });
}
