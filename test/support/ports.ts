import { createServer } from "node:net";

const worker = Number(process.env.VITEST_POOL_ID ?? 0);
const BLOCK = 2500;
let used = Math.floor(Math.random() * 1000);

/** Free ports in a row. Each worker has a block of its own, below those of outgoing connections. */
export async function freePorts(count = 1) {
  for (let attempt = 0; attempt < 200; attempt++) {
    if (used + count > BLOCK) used = 0;
    const first = 10_000 + worker * BLOCK + used;
    used += count;
    const free = await Promise.all(Array.from({ length: count }, (_, offset) => isFree(first + offset)));
    if (free.every(Boolean)) return first;
  }
  throw new Error("no free ports");
}

function isFree(port) {
  return new Promise((resolve) => {
    const server = createServer().once("error", () => resolve(false));
    server.listen(port, () => server.close(() => resolve(true)));
  });
}

/** Three octets of loopback that no other worker uses. */
export function ownSubnet() {
  return `127.${60 + worker}.${1 + Math.floor(Math.random() * 250)}`;
}
