# Redis with storage. A change to its config file restarts it where it is, with its data.
sleds:
  a: { agent: "http://127.0.0.1:7101" }

services:
  redis:
    replicas: 1
    storage: true
    command: [redis-server, "${PLANNER_FILES_DIR}/redis.conf", --dir, "${PLANNER_DATA_DIR}"]
    ports: { redis: auto }
    resources: { memory: 256MiB }
    health:
      command: [redis-cli, -e, -h, "${PLANNER_ADDRESS}", -p, "${PLANNER_PORT_REDIS}", ping]
    files:
      redis.conf:
        template: |
          bind {{address}}
          port {{ports.redis}}
          appendonly yes
          maxmemory 64mb
