import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Peer } from "../http/client.ts";
import { writeDurably } from "../system/durable-file.ts";

// How commands find the controller that runs on their state folder. The token is good for that run
// alone, so a file left by a crash gives nothing away.

const pathIn = (stateDir: string): string => join(stateDir, "controller.json");

export async function advertise(stateDir: string, peer: Peer): Promise<() => void> {
  await writeDurably(pathIn(stateDir), JSON.stringify({ format: 1, pid: process.pid, ...peer }));
  return () => {
    if (advertisedController(stateDir)?.token === peer.token) rmSync(pathIn(stateDir));
  };
}

export function advertisedController(stateDir: string): Peer | undefined {
  try {
    const { pid, url, token } = JSON.parse(readFileSync(pathIn(stateDir), "utf8"));
    process.kill(pid, 0);
    return { url, token };
  } catch {
    return undefined;
  }
}
