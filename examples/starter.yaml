# A fleet of two sleds on this machine. To run it, start an agent for each, then apply:
#
#   (umask 077; planner sled token a > a.token; planner sled token b > b.token)
#   planner agent --name a --dir sled-a --token-file a.token --listen 127.0.0.1:7101 &
#   planner agent --name b --dir sled-b --token-file b.token --listen 127.0.0.1:7102 &
#   planner apply fleet.yaml

# The machines. A sled needs only the address of its agent.
sleds:
  a: { agent: "http://127.0.0.1:7101", labels: { rack: r1 } }
  b: { agent: "http://127.0.0.1:7102", labels: { rack: r2 } }

# What to run. A service needs only a command, and `replicas` or `per: sled`.
services:
  web:
    replicas: 2
    # No shell runs. Each zone starts in an empty folder, with its address and ports in its environment.
    command:
      - node
      - -e
      - |
        const { GREETING, PLANNER_ADDRESS, PLANNER_PORT_HTTP, PLANNER_SLED } = process.env;
        http.createServer((request, response) => response.end(GREETING + " from " + PLANNER_SLED + "\n"))
          .listen(PLANNER_PORT_HTTP, PLANNER_ADDRESS);
    # Change this and apply again to see a rollout.
    env: { GREETING: Hello }
    # `auto` lets the planner pick a free port.
    ports: { http: auto }
    # A new zone must pass this before an old one stops.
    health: { http: / }
    # Replicas go to different racks where they can.
    spread: rack
    # What placement sets aside for each zone.
    resources: { cpu: 0.1, memory: 64MiB }
