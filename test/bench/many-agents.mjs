// Many agents' servers in one process: the real routes, queue and ledger, with no supervisor
// behind them. With "bare", servers that only write, sync and rename what they are sent.
import { mkdirSync } from "node:fs";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { pino } from "pino";
import { agentServer } from "../../dist/agent/agent.js";
import { ConfigQueue } from "../../dist/agent/config-queue.js";
import { Ledger } from "../../dist/agent/ledger.js";
import { AgentMetrics } from "../../dist/agent/metrics.js";
import { sledToken } from "../../dist/http/tokens.js";
import { writeDurably } from "../../dist/system/durable-file.js";
import { sledName } from "./fleets.mjs";
import { ok, SECRET } from "./measure.mjs";

const [kind, first, count] = process.argv.slice(2);
const log = pino({ level: "silent" });

async function real(name, dir) {
  const ledger = ok(await Ledger.open(dir, name));
  const parts = {
    host: { name, log },
    ledger,
    queue: new ConfigQueue(name, ledger, () => {}),
    metrics: new AgentMetrics(),
  };
  return agentServer(parts, sledToken(SECRET, name, 1)).listen({ host: "127.0.0.1", port: 0 });
}

async function bare(_, dir) {
  const server = createServer({ keepAliveTimeout: 72_000 }, async (request, response) => {
    await writeDurably(`${dir}/ledger.json`, await buffer(request));
    response.end("{}");
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return `http://127.0.0.1:${server.address().port}`;
}

const urls = [];
for (let at = Number(first); at < Number(first) + Number(count); at++) {
  mkdirSync(`${kind}/${at}`, { recursive: true });
  urls.push(await { real, bare }[kind](sledName(at), `${kind}/${at}`));
}
console.log(JSON.stringify({ urls }));
