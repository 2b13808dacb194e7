import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Peer } from "../http/client.ts";

// How commands find the controller that runs on their state folder. The token is good for that run
// alone, so a file left by a crash gives nothing away.

const pathIn = (stateDir: string): string => join(stateDir, "controller.json");

export function writeEndpointFile(stateDir: string, peer: Peer): () => void {
  // Each process writes its own draft, since controllers on PostgreSQL may share a state folder and start
  // together.
  const draft = `${pathIn(stateDir)}.${process.pid}`;
  writeFileSync(draft, JSON.stringify({ format: 1, pid: process.pid, ...peer }), { mode: 0o600 });
  renameSync(draft, pathIn(stateDir));
  return () => {
    if (readEndpointFile(stateDir)?.token === peer.token) rmSync(pathIn(stateDir));
  };
}

export function readEndpointFile(stateDir: string): Peer | undefined {
  try {
    const { pid, url, token } = JSON.parse(readFileSync(pathIn(stateDir), "utf8"));
    process.kill(pid, 0);
    return { url, token };
  } catch {
    return undefined;
  }
}
