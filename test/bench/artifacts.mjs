import { randomBytes } from "node:crypto";
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startAgent } from "./agents.mjs";
import { databaseFlags } from "./database.mjs";
import { figure, inSandbox, MAIN, median, memoryOf, serve, timed } from "./measure.mjs";

export function buildCache(fileBytes) {
  return inSandbox(async (sandbox) => {
    await serve(sandbox, ...(await databaseFlags("PostgreSQL", sandbox)));
    for (let at = 0; at < 5000; at++) {
      mkdirSync(join(sandbox.dir, "source", String(at % 100)), { recursive: true });
      writeFileSync(join(sandbox.dir, "source", String(at % 100), `${at}.js`), randomBytes(fileBytes));
    }
    const build = () =>
      timed(() => sandbox.run(process.execPath, [MAIN, "artifact", "build", "source", "--json"]));
    const times = { first: [], again: [] };
    await sleep(2500);
    for (let version = 0; version < 5; version++) {
      writeFileSync(join(sandbox.dir, "source/artifact.yaml"), `name: many\nversion: ${version}\n`);
      times.first.push(await build());
      times.again.push(await build());
    }
    return [
      figure(
        "an unchanged build of 5,000 files",
        median(times.again),
        "ms",
        "the first",
        median(times.first),
        0.2,
      ),
    ];
  });
}

export function largeArtifact() {
  return inSandbox(async (sandbox) => {
    const controller = await serve(sandbox, ...(await databaseFlags("PostgreSQL", sandbox)));
    const agent = await startAgent(sandbox, "a");
    mkdirSync(join(sandbox.dir, "source"));
    writeFileSync(join(sandbox.dir, "source/artifact.yaml"), "name: large\nversion: 1\n");
    for (let part = 0; part < 50; part++) appendFileSync(join(sandbox.dir, "source/blob"), randomBytes(1e7));
    const building = sandbox.launch(process.execPath, [MAIN, "artifact", "build", "source", "--json"]);
    let commandBytes = 0;
    for (; building.exitCode === null; await sleep(50)) {
      try {
        commandBytes = memoryOf(building.pid, "VmHWM");
      } catch {
        // It has just ended.
      }
    }
    const services = {
      large: { replicas: 1, artifact: "large@1", command: ["sh", "-c", "test -s blob && exec sleep 3600"] },
    };
    await controller.call("PUT", "/v1/policy", { fleet: { sleds: { a: { agent: agent.url } }, services } });
    await sandbox.run(process.execPath, [MAIN, "converge", "--json"]);
    const peaks = {
      command: commandBytes,
      controller: memoryOf(controller.child.pid, "VmHWM"),
      agent: memoryOf(agent.child.pid, "VmHWM"),
    };
    return Object.entries(peaks).map(([who, bytes]) =>
      figure(`peak memory of the ${who}`, bytes / 1e6, "MB", "300 MB", 300, 1),
    );
  });
}
