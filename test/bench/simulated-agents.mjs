// Serves simulated sleds over real HTTP, one to each loopback address, so that a real controller
// can be measured against more sleds than this machine could run agents for.
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { stampOf } from "../../dist/schema/sled-config.js";
import { Programs } from "../../dist/simulator/programs.js";
import { SimulatedSled } from "../../dist/simulator/simulated-sled.js";
import { sledName } from "./fleets.mjs";

// An hour behind, so that every zone is proven as soon as it runs.
const environment = { nowMs: Date.now() - 3_600_000, programs: new Programs() };

function serveSled(at) {
  const hardware = {
    resources: { cpu: 32, memory: "64GiB" },
    port_range: { first: 20000, last: 29999 },
    disks: [],
  };
  const sled = new SimulatedSled(sledName(at), hardware, environment);
  return createServer({ keepAliveTimeout: 72_000 }, async (request, response) => {
    if (request.method === "PUT") {
      const config = await json(request);
      sled.receive({ config, stamp: stampOf(config) });
      sled.apply();
      sled.advance();
      return response.end(JSON.stringify(sled.ledger.stamp));
    }
    if (request.url === "/v1/ledger") return response.end(JSON.stringify({ stored: sled.report.stored }));
    const etag = `"${sled.report.reconciled_generation}"`;
    if (request.headers["if-none-match"] === etag) return response.writeHead(304).end();
    return response.writeHead(200, { etag }).end(JSON.stringify(sled.report));
  });
}

const urls = [];
for (let at = 0; at < Number(process.argv[2]); at++) {
  const server = serveSled(at);
  const host = `127.77.${at >> 7}.${(at & 127) + 1}`;
  await new Promise((resolve) => server.listen(Number(urls[0]?.split(":")[2] ?? 0), host, resolve));
  urls.push(`http://${host}:${server.address().port}`);
}
console.log(JSON.stringify({ port: Number(urls[0].split(":")[2]) }));
