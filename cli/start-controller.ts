import { userInfo } from "node:os";
import { type ControllerOptions, type RunningController, startController } from "../controller/controller.ts";
import { createLogger } from "../http/log.ts";
import type { Result } from "../schema/failure.ts";
import { LIMITS } from "../schema/limits.ts";
import { sizeArgument } from "./arguments.ts";
import { readSettingFile } from "./files.ts";
import { type GlobalOptions, stateDirOf } from "./global-options.ts";

export function controllerOptions(options: GlobalOptions, logLevel: string): ControllerOptions {
  const { database, ca, allowPlainHttp, maxArtifactSize } = options;
  return {
    stateDir: stateDirOf(options),
    databaseUrl: database || undefined,
    fleetSecret: process.env.PLANNER_FLEET_SECRET?.trim() || undefined,
    ca: ca && readSettingFile(ca, "--ca"),
    allowPlainHttp,
    maxArtifactBytes: maxArtifactSize
      ? sizeArgument(maxArtifactSize, "--max-artifact-size")
      : LIMITS.artifactBytes,
    log: createLogger(logLevel),
    localUser: localUser(),
  };
}

export function startForOneCommand(options: GlobalOptions): Promise<Result<RunningController>> {
  return startController(controllerOptions(options, "error"));
}

function localUser(): string {
  try {
    return process.env.SUDO_USER ?? userInfo().username;
  } catch {
    return `uid ${process.getuid?.()}`;
  }
}
