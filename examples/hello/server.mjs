import { createServer } from "node:http";

const { PLANNER_ADDRESS, PLANNER_PORT_HTTP, PLANNER_SLED, PLANNER_ZONE_ID, GREETING = "Hello" } = process.env;

const server = createServer((request, response) => {
  response.end(
    request.url === "/healthz"
      ? "ok\n"
      : `${GREETING} from zone ${PLANNER_ZONE_ID.slice(0, 8)} on sled ${PLANNER_SLED}\n`,
  );
});
server.listen(Number(PLANNER_PORT_HTTP), PLANNER_ADDRESS, () =>
  console.log(`listening on ${PLANNER_ADDRESS}:${PLANNER_PORT_HTTP}`),
);

// Requests under way are answered before the zone ends.
process.on("SIGTERM", () => server.close());
