import { existsSync, readFileSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { ROOT } from "../support/constants.ts";
import { idleService, Lab, pidsOf } from "../support/lab.ts";
import { freePorts } from "../support/ports.ts";
import { needPrograms } from "../support/programs.ts";
import { until } from "../support/waiting.ts";

const LONG = { tags: ["long"] };
const MAX_REQUESTS = 20_000;
const CHECK = { http: "/healthz", interval: "300ms", timeout: "5s", failures: 10 };
const WRONG_CHECK = { ...CHECK, http: "/helthz" };
const LISTS_DB = {
  files: { db: { template: '{{#each db ","}}{{host}}:{{ports.http}}{{/each}}' } },
  after: ["db"],
};

const idsOf = (zones) => zones.map(({ id }) => id).sort();

/** Two agents, and the example's nginx in front of `web`. It retries nothing, so every lost request shows. */
class Site {
  static async start(context) {
    needPrograms(context, "nginx");
    const { proxy } = parse(readFileSync(`${ROOT}examples/nginx.yaml`, "utf8")).services;
    expect(proxy.files["nginx.conf"].template).toContain("proxy_next_upstream off");
    const ports = { http: await freePorts() };
    return new Site(await Lab.withFleet(["a", "b"]), { ...proxy, require_labels: {}, ports });
  }

  constructor(lab, proxy) {
    Object.assign(this, { lab, proxy });
  }

  /** A service that answers with its version. */
  server(replicas, version, extra = {}) {
    return {
      replicas,
      command: [process.execPath, `${ROOT}test/system/fallible-server.mjs`, this.lab.dir, version],
      ports: { http: "auto" },
      health: CHECK,
      ...extra,
      update: { min_healthy: "500ms", ...extra.update },
    };
  }

  fleet(services) {
    return this.lab.fleet({ ...services, proxy: this.proxy });
  }

  /** Gives the exit status and the output. */
  tryApply(services) {
    return this.lab.run(`apply ${this.fleet(services)} --yes --timeout 2m`);
  }

  apply(services) {
    return this.lab.apply({ ...services, proxy: this.proxy });
  }

  /** The id of the zone, for each time that a server of the service noted the event. */
  noted(service, event) {
    const path = this.lab.path(`${service}.${event}`);
    return existsSync(path) ? readFileSync(path, "utf8").trim().split("\n").sort() : [];
  }

  untilWeb(test) {
    return until(async () => test(await this.lab.zones("web")));
  }

  /** Whether nginx has been given the zone's port. Undefined while a reload is under way. */
  async lists({ ports }) {
    const [{ id, sled }] = await this.lab.zones("proxy");
    const text = readFileSync(this.lab.path(sled, "zones", id, "files/nginx.conf"), "utf8");
    const { stored, zones } = await this.lab.agents[sled].get("/v1/inventory");
    const isApplied = zones.find((zone) => zone.id === id).generation === stored.generation;
    return isApplied ? text.includes(`:${ports.http};`) : undefined;
  }

  async request() {
    const options = { headers: { connection: "close" }, signal: AbortSignal.timeout(10_000) };
    try {
      const response = await fetch(`http://127.0.0.1:${this.proxy.ports.http}/`, options);
      return `${response.status} ${await response.text()}`;
    } catch (error) {
      return String(error);
    }
  }

  /** Sends requests before, during and after `work`, and gives each different answer. */
  async answersDuring(work) {
    const answers = new Set();
    const sendSome = async (isDone) => {
      for (let count = 0; count < MAX_REQUESTS && !isDone(count); count++) {
        answers.add(await this.request());
        await sleep(10);
      }
    };
    await sendSome((count) => count === 10);
    let isOver = false;
    const load = sendSome(() => isOver);
    try {
      await work();
    } finally {
      isOver = true;
      await load;
    }
    await sendSome((count) => count === 10);
    return [...answers].sort();
  }
}

test("old zones whose checks blip during a bad release stay, and serve again", LONG, async (context) => {
  const site = await Site.start(context);
  const { lab } = site;
  await site.apply({ web: site.server(3, "one") });
  const old = await lab.zones("web");
  const areOld = (health) => (zones) =>
    old.every(({ id }) => zones.find((zone) => zone.id === id)?.health === health);
  await lab.ok("auto on");

  const answers = await site.answersDuring(async () => {
    await lab.ok(`policy set ${site.fleet({ web: site.server(3, "two", { command: ["false"] }) })}`);
    await site.untilWeb((zones) => zones.some(({ crashes }) => crashes > 1));
    const blip = lab.write("blip", "");
    const isOldLost = (zones) => old.some(({ id }) => !zones.some((zone) => zone.id === id && zone.pid));
    await site.untilWeb((zones) => areOld("failing")(zones) || isOldLost(zones));
    // The blip lasts until the planner has seen it, and has done all that it means to do.
    expect((await lab.run("converge --timeout 10s")).status).toBe(3);
    expect(pidsOf(await lab.zones("web"))).toMatchObject(pidsOf(old));
    rmSync(blip);
    await site.untilWeb(areOld("passing"));
    for (const zone of old) await until(() => site.lists(zone));
  });
  expect(answers).toEqual(["200 one"]);
  expect(pidsOf(await lab.zones("web"))).toMatchObject(pidsOf(old));
});

test(
  "a release that crashes some seconds after each start never takes a good zone's place",
  LONG,
  async (context) => {
    const site = await Site.start(context);
    const { lab } = site;
    await site.apply({ web: site.server(1, "one") });
    const old = await lab.zones("web");

    const answers = await site.answersDuring(async () => {
      await lab.ok(
        `policy set ${site.fleet({ web: site.server(1, "two", { env: { EXIT_AFTER_MS: "5000" } }) })}`,
      );
      await lab.ok("blueprint create");
      await lab.ok("target set latest --yes");
      await site.untilWeb((zones) => zones.some(({ crashes, state }) => crashes > 1 && state === "running"));
      const { status } = await lab.run("converge --timeout 20s");
      expect([status, pidsOf(await lab.zones("web"))]).toMatchObject([3, pidsOf(old)]);
    });
    expect(answers).toEqual(["200 one"]);
    expect(await lab.json("status")).toMatchObject({ converged: false });
  },
);

test("a mistyped check is tried on one zone, and auto_revert turns it back", LONG, async (context) => {
  const site = await Site.start(context);
  const web = (health) => ({
    web: site.server(3, "one", { health, update: { deadline: "8s", auto_revert: true } }),
  });
  await site.apply(web(CHECK));
  const old = await site.lab.zones("web");

  const answers = await site.answersDuring(async () => {
    expect(await site.tryApply(web(WRONG_CHECK))).toMatchObject({
      status: 3,
      stdout: expect.stringContaining("was turned back"),
    });
  });
  expect(answers).toEqual(["200 one"]);
  expect(new Set(site.noted("web", "misses")).size).toBe(1);
  expect(await site.lab.zones("web")).toMatchObject(
    old.map(({ id, pid, revision }) => ({ id, pid, revision, health: "passing" })),
  );
});

test("mending a mistyped check along with a new command loses no request", LONG, async (context) => {
  const site = await Site.start(context);
  await site.apply({ web: site.server(3, "one") });

  const answers = await site.answersDuring(async () => {
    await site.tryApply({ web: site.server(3, "one", { health: WRONG_CHECK, update: { deadline: "5s" } }) });
    await site.untilWeb((zones) => zones.some(({ health }) => health === "failing"));
    await site.apply({ web: site.server(3, "two") });
  });
  expect(answers).toEqual(["200 one", "200 two"]);
});

test("a stored zone that restarts at its address restarts none of its readers", LONG, async (context) => {
  const site = await Site.start(context);
  const { lab } = site;
  const services = (version) => ({
    db: site.server(1, version, { storage: true }),
    web: site.server(2, "web", LISTS_DB),
  });
  await site.apply(services("one"));
  const [[db], web] = [await lab.zones("db"), await lab.zones("web")];

  const answers = await site.answersDuring(() => site.apply(services("two")));
  expect(site.noted("db", "starts")).toEqual([db.id, db.id]);
  expect(site.noted("web", "starts")).toEqual(idsOf(web));
  expect(pidsOf(await lab.zones("web"))).toEqual(pidsOf(web));
  expect(answers).toEqual(["200 web"]);
});

test(
  "readers that cannot reload are replaced when their list changes, and no request fails",
  LONG,
  async (context) => {
    const site = await Site.start(context);
    const services = (version) => ({
      db: site.server(1, version),
      web: site.server(2, "web", { ...LISTS_DB, env: { FORWARDS: "yes" } }),
    });
    await site.apply(services("one"));
    const old = idsOf(await site.lab.zones("web"));

    // Each request goes on to `db`, so this also shows an old `db` that is stopped while a reader lists it.
    expect(await site.answersDuring(() => site.apply(services("two")))).toEqual(["200 one", "200 two"]);
    const web = idsOf(await site.lab.zones("web"));
    expect([web.length, web.filter((id) => old.includes(id))]).toEqual([2, []]);
    const starts = site.noted("web", "starts");
    expect(starts).toEqual([...new Set(starts)]);
  },
);

test("a zone that hangs leaves the proxy's list, and returns once it answers", LONG, async (context) => {
  const site = await Site.start(context);
  const { lab } = site;
  await site.apply({ web: site.server(3, "one", { health: { ...CHECK, timeout: "1s", failures: 3 } }) });
  await lab.ok("auto on");
  const web = await lab.zones("web");
  const [hung] = web;

  process.kill(hung.pid, "SIGSTOP");
  try {
    await until(async () => (await site.lists(hung)) === false, 30_000);
    const answers = await site.answersDuring(async () => {
      process.kill(hung.pid, "SIGCONT");
      await until(() => site.lists(hung));
    });
    expect(answers).toEqual(["200 one"]);
  } finally {
    process.kill(hung.pid, "SIGCONT");
  }
  await lab.converged();
  expect(pidsOf(await lab.zones("web"))).toEqual(pidsOf(web));
});

/** Applies a service that cannot run, and gives its zone once that has a long back-off ahead of it. */
async function backedOffZone(lab, app) {
  expect((await lab.run(`apply ${lab.fleet({ app })} --yes --timeout 1m`)).status).toBe(3);
  return until(async () =>
    (await lab.zones()).find(({ crashes, state }) => crashes >= 6 && state !== "running"),
  );
}

test("a crashing zone gets a fresh try when its template is mended", async () => {
  const lab = await Lab.withFleet(["a"]);
  const app = (template) =>
    idleService(1, {
      command: ["sh", "-c", "grep -q good $PLANNER_FILES_DIR/conf && exec sleep 600"],
      files: { conf: { template, reload: "SIGHUP" } },
      update: { min_healthy: "500ms" },
    });
  await backedOffZone(lab, app("bad"));
  await lab.apply({ app: app("good") });
  expect(await lab.zones()).toMatchObject([{ state: "running", error: null }]);
});

test("a zone that lacked its secret gets a fresh try when that is supplied", async () => {
  const lab = await Lab.withFleet(["a"]);
  const { id } = await backedOffZone(lab, idleService(1, { secret_env: { KEY: "key" } }));
  lab.write("a/secrets/key", "value");
  await lab.ok("converge --timeout 1m");
  expect(await lab.zones()).toMatchObject([{ id, state: "running", error: null }]);
});
