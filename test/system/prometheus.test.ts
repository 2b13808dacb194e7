import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { Lab, webService } from "../support/lab.ts";
import { freePorts } from "../support/ports.ts";
import { needPrograms } from "../support/programs.ts";
import { until } from "../support/waiting.ts";

test("a real Prometheus discovers the healthy zones and scrapes the controller", {
  tags: ["long"],
}, async (context) => {
  needPrograms(context, "prometheus", "promtool");
  const lab = await Lab.withFleet(["a"]);
  const sick = webService(1, { health: { command: ["false"] } });
  await lab.apply({ web: webService(2) });
  await lab.run(`apply ${lab.fleet({ web: webService(2), sick })} --yes --timeout 1ms`);
  for (const [server, metrics] of [
    [lab.controller, ["convergence_lag_seconds", "stale_rejections_total"]],
    [lab.agents.a, ["agent_queue_depth"]],
  ]) {
    const { text } = await server.http("GET", "/metrics");
    execFileSync("promtool", ["check", "metrics"], { input: text });
    for (const name of metrics) expect(text).toContain(`\nplanner_${name}`);
  }

  const authorization = { type: "Bearer", credentials: (await lab.json("token create prometheus")).token };
  const scrape_configs = [
    { job_name: "planner", authorization, static_configs: [{ targets: [new URL(lab.controller.url).host] }] },
    {
      job_name: "zones",
      http_sd_configs: [{ url: `${lab.controller.url}/v1/discovery`, authorization, refresh_interval: "1s" }],
    },
  ];
  lab.write("prometheus.yml", JSON.stringify({ global: { scrape_interval: "1s" }, scrape_configs }, null, 2));
  execFileSync("promtool", ["check", "config", lab.path("prometheus.yml")]);
  const address = `127.0.0.1:${await freePorts()}`;
  lab
    .spawnProgram("prometheus", [
      "--config.file=prometheus.yml",
      "--storage.tsdb.path=tsdb",
      `--web.listen-address=${address}`,
    ])
    .stderr.resume();
  const query = async (expression) =>
    (await (await fetch(`http://${address}/api/v1/query?query=${encodeURIComponent(expression)}`)).json())
      .data.result;

  await until(
    async () =>
      (await query('planner_zones{service="web",kind="healthy"} == 2')).length === 1 &&
      (await query('up{job="zones"}')).length >= 2,
  );
  expect((await query('up{job="zones"}')).map(({ metric }) => metric.zone_id).sort()).toEqual(
    (await lab.zones("web")).map(({ id }) => id).sort(),
  );
  await until(async () => (await query("planner_convergence_lag_seconds > 0")).length === 1);
});
