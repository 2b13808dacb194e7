# nginx in front of a web service that rolls without a failed request.
# Apply it, fetch http://127.0.0.1:8080/ in a loop, then change VERSION and apply it again.
sleds:
  a: { agent: "http://127.0.0.1:7101", labels: { tier: edge } }
  b: { agent: "http://127.0.0.1:7102" }
  c: { agent: "http://127.0.0.1:7103" }

services:
  web:
    replicas: 3
    command:
      - node
      - -e
      - |
        const { VERSION, PLANNER_ADDRESS, PLANNER_PORT_HTTP, PLANNER_SLED } = process.env;
        const server = http.createServer((request, response) => response.end(`Version ${VERSION} from ${PLANNER_SLED}\n`));
        server.listen(PLANNER_PORT_HTTP, PLANNER_ADDRESS);
        process.on("SIGTERM", () => server.close());
    env: { VERSION: one }
    ports: { http: auto }
    health: { http: /, interval: 1s, timeout: 5s }
    update: { min_healthy: 1s }

  proxy:
    replicas: 1
    require_labels: { tier: edge }
    after: [web]
    command: [nginx, -e, stderr, -p, ., -c, "${PLANNER_FILES_DIR}/nginx.conf"]
    ports: { http: 8080 }
    # nginx goes on serving its old config when it refuses a new one, so the check reads the file.
    health: { command: [nginx, -t, -q, -e, stderr, -p, ., -c, "${PLANNER_FILES_DIR}/nginx.conf"] }
    stop: { signal: SIGQUIT }
    files:
      nginx.conf:
        reload: SIGHUP
        template: |
          daemon off;
          pid nginx.pid;
          error_log stderr;
          events {}
          http {
            access_log off;
            client_body_temp_path body;
            proxy_temp_path proxy;
            fastcgi_temp_path fastcgi;
            uwsgi_temp_path uwsgi;
            scgi_temp_path scgi;
            upstream web {
              {{#each web}}
              server {{host}}:{{ports.http}};
              {{else}}
              server 127.0.0.1:1 down;
              {{/each}}
            }
            server {
              listen {{host}}:{{ports.http}};
              location / {
                proxy_pass http://web;
                proxy_buffering off;
                # Off only to show that a rollout needs no retries. A real proxy wants them, for crashes.
                proxy_next_upstream off;
              }
            }
          }
