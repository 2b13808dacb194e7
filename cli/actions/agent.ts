import { resolve } from "node:path";
import { startAgent } from "../../agent/agent.ts";
import { stopZones } from "../../agent/stop-zones.ts";
import { plural } from "../../base/text.ts";
import { createLogger } from "../../http/log.ts";
import { isUsableToken } from "../../http/tokens.ts";
import { PortRange } from "../../schema/blueprint.ts";
import { Name } from "../../schema/scalars.ts";
import { durationArgument, sizeArgument } from "../arguments.ts";
import type { Action } from "../command.ts";
import { readSettingFile } from "../files.ts";
import { listenOptions, type ServerArguments, untilStopped } from "../server-arguments.ts";
import { orStop, refuse } from "../stop.ts";

interface AgentArguments extends ServerArguments {
  readonly name: string;
  readonly dir: string;
  readonly tokenFile?: string;
  readonly ports: string;
  readonly disk?: string[];
  readonly secrets?: string;
  readonly interface?: string;
  readonly trashRetention: string;
  readonly zoneLogSize: string;
  readonly maxUnpackedSize: string;
}

export const agent: Action = async (session, _, options: AgentArguments) => {
  const stopped = untilStopped();
  const name = nameArgument(options.name, "--name");
  const log = createLogger(options.logLevel);
  const running = orStop(
    await startAgent({
      name,
      dir: options.dir,
      token: tokenOf(options),
      listen: listenOptions(options),
      ports: portsOf(options.ports),
      disks: disksOf(options.disk ?? []),
      secretsDir: options.secrets,
      networkInterface: options.interface,
      trashRetentionMs: durationArgument(options.trashRetention, "--trash-retention"),
      zoneLogBytes: sizeArgument(options.zoneLogSize, "--zone-log-size"),
      maxUnpackedBytes: sizeArgument(options.maxUnpackedSize, "--max-unpacked-size"),
      log,
    }),
  );
  const { url } = running;
  log.info({ url, sled: name }, "agent started");
  session.terminal.result({ url, name }, () => `The agent of sled ${name} is at ${url}.`);
  await stopped;
  await running.stop();
  log.info("agent stopped; its zones run on");
  return 0;
};

export const stopAllZones: Action = async (session, _, { dir }: { dir: string }) => {
  const stopped = orStop(await session.terminal.during("Waiting for zones to stop", stopZones(dir)));
  session.terminal.result(
    { stopped },
    () => `Stopped ${plural(stopped.length, "zone")}. They start again with the agent.`,
  );
  return 0;
};

function nameArgument(text: string, what: string): string {
  const { error } = Name.safeParse(text);
  return error ? refuse(`${what} ${error.issues[0]?.message}.`) : text;
}

function tokenOf({ tokenFile, name }: AgentArguments): string {
  const token = (
    tokenFile ? readSettingFile(tokenFile, "--token-file") : (process.env.PLANNER_AGENT_TOKEN ?? "")
  ).trim();
  return isUsableToken(token)
    ? token
    : refuse(
        `The agent needs a token. Put what \`planner sled token ${name}\` prints in PLANNER_AGENT_TOKEN or --token-file.`,
      );
}

function portsOf(text: string): PortRange {
  const [, first, last] = /^(\d+)-(\d+)$/.exec(text) ?? [];
  const range = PortRange.safeParse({ first: Number(first), last: Number(last) }).data;
  return range && range.first <= range.last
    ? range
    : refuse(`--ports must be a rising range, such as 20000-20999, not "${text}".`);
}

function disksOf(texts: readonly string[]): Map<string, string> {
  const disks = new Map<string, string>();
  for (const text of texts) {
    const [, name, dir] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
    if (!name || !dir) refuse(`--disk must be NAME=DIR, such as d0=/mnt/d0, not "${text}".`);
    if (disks.has(name) || [...disks.values()].includes(resolve(dir)))
      refuse(`--disk ${text} repeats a name or a folder.`);
    disks.set(nameArgument(name, "A disk's name"), resolve(dir));
  }
  return disks;
}
