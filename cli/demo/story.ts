import { once } from "node:events";
import { cp, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { must } from "../../base/errors.ts";
import { endpointOf } from "../../base/text.ts";
import type { Status } from "../../schema/api/views.ts";
import type { ZoneView } from "../../schema/zone-view.ts";
import { packageFile } from "../../system/package.ts";
import { refuse } from "../stop.ts";
import { freePorts } from "./free-ports.ts";
import type { Stage } from "./stage.ts";

const SLEDS = ["a", "b", "c"];
const PORTS_PER_SLED = 10;

type Agent = Awaited<ReturnType<Stage["start"]>> & { readonly name: string; readonly token: string };

/** Tells the story, and returns the controller's address. */
export async function tellStory(stage: Stage): Promise<string> {
  stage.say("A controller, and an agent for each of three sleds. Here they all share one machine.");
  const controller = await stage.start(["serve", "--listen", "127.0.0.1:0"]);
  const agents = await startAgents(stage);
  await cp(packageFile("examples/hello"), join(stage.dir, "hello"), { recursive: true });
  // Only Linux lets a process bind any 127.x.y.z address without set-up.
  const subnet = process.platform === "linux" ? `127.${1 + Math.floor(Math.random() * 250)}.8` : undefined;
  const writeFleet = async (replicas: number): Promise<string> => {
    const text = fleetFile(agents, replicas, subnet);
    await writeFile(join(stage.dir, "fleet.yaml"), text);
    return text;
  };

  stage.say("A small HTTP server becomes an artifact. The agents never see its source.");
  await stage.show("artifact", "build", "hello");

  stage.say("The fleet file says what is wanted.");
  stage.print(await writeFleet(3));
  await stage.show("policy", "set", "fleet.yaml");
  await stage.show("inventory", "collect");

  stage.say("The planner proposes a blueprint. Nothing happens until it is made the target.");
  await stage.show("blueprint", "create", "--comment", "three web zones");
  await stage.show("blueprint", "diff");
  stage.print("$ planner target set latest --yes");
  await stage.json("target", "set", "latest", "--yes");
  await untilConverged(stage);
  await stage.show("status");
  await fetchPages(stage, "Each zone is a real process. Here is a page from each.");
  const [first, second] = agents as [Agent, Agent];
  const oldConfig = await (await callAgent(first, "GET")).text();

  stage.say("Scale up to 5 replicas. `apply` forecasts the whole change, and then makes it.");
  await writeFleet(5);
  await stage.show("apply", "fleet.yaml", "--yes", "--comment", "scale up");

  stage.say("A controller that had fallen behind would now send sled a its old config. The agent refuses.");
  const refusal = await callAgent(first, "PUT", oldConfig);
  stage.print(`PUT ${first.url}/v1/config\n${refusal.status} ${await refusal.text()}`);
  if (refusal.status !== 409) refuse("The agent took an old generation.");

  stage.say("Sled b dies, with its zones. Silence is not death, so it takes an operator to expunge it.");
  second.child.kill("SIGKILL");
  await once(second.child, "close");
  await stage.show("stop-zones", "--dir", "b");
  await stage.show("inventory", "collect");
  await stage.show("sled", "expunge", "b", "--yes");
  await stage.show("converge", "--comment", "sled b died");
  await fetchPages(stage, `Its replicas run elsewhere${subnet ? ", on the addresses that it gave up" : ""}.`);
  await stage.show("sled", "list");

  stage.say("Every step is in the history.");
  await stage.show("history");
  return controller.url;
}

async function startAgents(stage: Stage): Promise<Agent[]> {
  const base = await freePorts(SLEDS.length * PORTS_PER_SLED);
  const tokens = await Promise.all(SLEDS.map((name) => stage.json<{ token: string }>("sled", "token", name)));
  return Promise.all(
    SLEDS.map(async (name, index) => {
      const { token } = must(tokens[index], "token");
      const ports = `${base + index * PORTS_PER_SLED}-${base + (index + 1) * PORTS_PER_SLED - 1}`;
      const args = ["agent", "--name", name, "--dir", name, "--listen", "127.0.0.1:0", "--ports", ports];
      return { name, token, ...(await stage.start(args, { PLANNER_AGENT_TOKEN: token })) };
    }),
  );
}

function fleetFile(agents: readonly Agent[], replicas: number, subnet: string | undefined): string {
  const lines = [
    "sleds:",
    ...agents.map(
      ({ name, url }, index) => `  ${name}: { agent: "${url}", labels: { rack: r${index + 1} } }`,
    ),
    ...(subnet ? ["pools:", `  public: [${subnet}.1-${subnet}.5]`] : []),
    "services:",
    "  web:",
    `    replicas: ${replicas}`,
    "    artifact: hello@1.0.0",
    "    command: [node, server.mjs]",
    "    ports: { http: auto }",
    ...(subnet ? ["    pool: public"] : []),
    "    spread: rack",
    "    health: { http: /healthz }",
    "    update: { min_healthy: 500ms }",
  ];
  return `${lines.join("\n")}\n`;
}

async function untilConverged(stage: Stage): Promise<void> {
  for (
    const deadline = Date.now() + 30_000;
    !(await stage.json<Status>("status")).converged;
    await sleep(200)
  ) {
    if (Date.now() > deadline) await stage.show("status", "--exit-code");
  }
}

async function fetchPages(stage: Stage, caption: string): Promise<void> {
  stage.say(caption);
  for (const { address, ports } of await stage.json<ZoneView[]>("zone", "list")) {
    const url = `http://${endpointOf(address, ports.http ?? 0)}/`;
    stage.print(`GET ${url}  ${await (await fetch(url)).text()}`);
  }
}

function callAgent({ url, token }: Agent, method: string, body?: string): Promise<Response> {
  return fetch(`${url}/v1/config`, {
    method,
    body,
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
  });
}
