import { pino } from "pino";
import { onTestFinished } from "vitest";
import { startAgent } from "../../agent/agent.ts";
import { controllerHandlers } from "../../controller/handlers.ts";
import { ControllerMetrics } from "../../controller/metrics.ts";
import { foundFleet, openStore } from "../../db/open-store.ts";
import { Agents } from "../../http/agents.ts";
import { secretFingerprint, sledToken } from "../../http/tokens.ts";
import { CONTROLLER_API } from "../../schema/api/controller-api.ts";
import { FLEET_SECRET } from "./constants.ts";
import { Lab, postgresUrl } from "./lab.ts";
import { freePorts } from "./ports.ts";
import { ok } from "./values.ts";

// The real database, operations and agents inside the test's own process, for tests that must
// stop an executor between two of its steps.

export const DATABASES = ["embedded", "PostgreSQL"];
export const log = pino({ level: "silent" });

export async function chooseDatabase(kind, context) {
  return kind === "embedded"
    ? { stateDir: Lab.withState().path("state") }
    : { url: await postgresUrl(context) };
}

/** A controller with no server and no loops. `call` goes to the handler of a route. */
export async function openController(choice, closeLater = onTestFinished) {
  const store = ok(await openStore(choice, () => {}));
  await foundFleet(store, secretFingerprint(FLEET_SECRET));
  const agents = new Agents({ fleetSecret: FLEET_SECRET });
  const context = {
    store,
    agents,
    log,
    metrics: new ControllerMetrics(),
    fleetSecret: FLEET_SECRET,
    signal: new AbortController().signal,
    collectsInBackground: true,
    announce: () => {},
  };
  const handlers = controllerHandlers(context);
  const attempt = (key, { body = {}, query = {}, params } = {}) => {
    const route = CONTROLLER_API[key];
    return handlers[key]({
      params,
      query: route.query?.parse(query),
      body: route.body?.parse(body) ?? body,
      headers: {},
      caller: { name: "test", role: "admin" },
    });
  };
  const call = async (key, request) => ok(await attempt(key, request));
  closeLater(async () => {
    agents.close();
    await store.connection.close();
  });
  const step = async () => {
    await call("POST /v1/collections");
    const planned = await call("POST /v1/blueprints");
    if (planned.changed) await call("PUT /v1/target", { body: { ref: planned.id } });
    return planned;
  };
  return {
    store,
    context,
    attempt,
    call,
    step,
    setFleet: (fleet) => call("PUT /v1/policy", { body: { fleet, allow_data_loss: true } }),
  };
}

export async function openAgent(lab, name, dir = lab.path(name)) {
  const port = await freePorts(41);
  const options = {
    name,
    dir,
    log,
    token: sledToken(FLEET_SECRET, name, 1),
    listen: { host: "127.0.0.1", port },
    ports: { first: port + 1, last: port + 40 },
    disks: new Map(),
    trashRetentionMs: 1e9,
    zoneLogBytes: 1e6,
    maxUnpackedBytes: 1e9,
  };
  lab.agentDirs.add(dir);
  let running;
  const agent = {
    dir,
    url: `http://127.0.0.1:${port}`,
    isUp: () => running !== undefined,
    start: async () => {
      running ??= ok(await startAgent(options));
    },
    stop: async () => {
      await running?.stop();
      running = undefined;
    },
    get: async (path) =>
      (
        await fetch(agent.url + path, {
          headers: { authorization: `Bearer ${options.token}`, connection: "close" },
        })
      ).json(),
  };
  onTestFinished(agent.stop);
  await agent.start();
  return agent;
}
