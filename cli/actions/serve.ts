import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { originOf } from "../../base/addresses.ts";
import { startController } from "../../controller/controller.ts";
import { keptSecret } from "../../controller/secrets.ts";
import { isUsableToken } from "../../http/tokens.ts";
import { durationArgument } from "../arguments.ts";
import type { Action } from "../command.ts";
import { readEndpointFile, writeEndpointFile } from "../endpoint-file.ts";
import { cannot } from "../files.ts";
import { listenOptions, type ServerArguments, untilStopped } from "../server-arguments.ts";
import { controllerOptions } from "../start-controller.ts";
import { orStop, refuse } from "../stop.ts";

const LOCK_WAIT_MS = 15_000;

interface ServeArguments extends ServerArguments {
  readonly collectInterval: string;
  readonly allowOrigin?: string[];
}

export const serve: Action = async (session, _, options: ServeArguments) => {
  const stopped = untilStopped();
  const { stateDir } = session;
  const listen = listenOptions(options);
  const collectIntervalMs = Math.max(10, durationArgument(options.collectInterval, "--collect-interval"));
  const origins = (options.allowOrigin ?? []).map(
    (text) => originOf(text) ?? refuse(`--allow-origin must be like https://ops.example.org, not "${text}".`),
  );
  await mkdir(stateDir, { recursive: true, mode: 0o700 }).catch((error) => cannot("make", stateDir, error));
  const given = process.env.PLANNER_TOKEN?.trim();
  if (given && !isUsableToken(given)) refuse("PLANNER_TOKEN must have no spaces or accents.");
  const adminToken = given || orStop(await keptSecret(stateDir, "admin-token"));

  const base = controllerOptions(session.options, options.logLevel);
  const start = () => startController({ ...base, serve: { listen, adminToken, origins, collectIntervalMs } });
  let started = await start();
  // A command holds the embedded database only briefly, so that is waited out. Another controller would never
  // let go.
  for (
    const deadline = Date.now() + LOCK_WAIT_MS;
    started._tag === "Left" && started.left.code === "unavailable";
    started = await start()
  ) {
    if (Date.now() > deadline || readEndpointFile(stateDir)) break;
    await sleep(200);
  }
  const controller = orStop(started);
  const removeEndpointFile = writeEndpointFile(stateDir, controller.local);
  const { url } = controller;
  base.log.info({ url }, "controller started");
  session.terminal.result(
    { url },
    () =>
      `The controller is at ${url}. Its admin token is in ${given ? "PLANNER_TOKEN" : join(stateDir, "admin-token")}.`,
  );
  await stopped;
  removeEndpointFile();
  await controller.stop();
  base.log.info("controller stopped");
  return 0;
};
