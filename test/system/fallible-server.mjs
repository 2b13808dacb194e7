// A web server with the faults of real ones. It shares the folder in its first argument with the test.
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { createServer, get } from "node:http";
import { join } from "node:path";

const { PLANNER_ADDRESS, PLANNER_PORT_HTTP, PLANNER_SERVICE, PLANNER_ZONE_ID, PLANNER_FILES_DIR } =
  process.env;
const { EXIT_AFTER_MS, FORWARDS } = process.env;
const [folder, version] = process.argv.slice(2);
const note = (event) => appendFileSync(join(folder, `${PLANNER_SERVICE}.${event}`), `${PLANNER_ZONE_ID}\n`);

note("starts");
// Like most clients, it reads its database's address once, and cannot start without one.
const database = PLANNER_FILES_DIR && readFileSync(join(PLANNER_FILES_DIR, "db"), "utf8").split(",")[0];
if (database === "") throw new Error("no database is listed");
if (EXIT_AFTER_MS) setTimeout(() => process.exit(1), Number(EXIT_AFTER_MS));

const server = createServer(({ url }, response) => {
  if (url === "/healthz") {
    response.writeHead(existsSync(join(folder, "blip")) ? 503 : 200).end();
  } else if (url !== "/") {
    note("misses");
    response.writeHead(404).end();
  } else if (FORWARDS) {
    const forwarded = get(`http://${database}/`, { agent: false }, (answer) => answer.pipe(response));
    forwarded.on("error", (error) => response.writeHead(500).end(`its database gave ${error.code}`));
  } else {
    response.end(version);
  }
});
server.listen(PLANNER_PORT_HTTP, PLANNER_ADDRESS);
process.on("SIGTERM", () => server.close(() => process.exit()));
