import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { inject, onTestFinished } from "vitest";
import { stopZones } from "../../agent/stop-zones.ts";
import { sledToken } from "../../http/tokens.ts";
import { ADMIN_TOKEN, FLEET_SECRET, LINKED_MAIN, ROOT } from "./constants.ts";
import { freePorts } from "./ports.ts";
import { createDatabase } from "./postgres.ts";
import { need } from "./programs.ts";
import { until } from "./waiting.ts";

/** A service that answers HTTP, with times short enough for tests. */
export function webService(replicas, extra = {}) {
  return {
    replicas,
    command: [process.execPath, `${ROOT}examples/hello/server.mjs`],
    ports: { http: "auto" },
    health: { http: "/healthz", interval: "300ms", timeout: "10s", failures: 20 },
    ...extra,
    update: { min_healthy: "200ms", ...extra.update },
  };
}

export function idleService(replicas, extra = {}) {
  return { replicas, command: ["sleep", "600"], update: { min_healthy: "0s" }, ...extra };
}

export async function postgresUrl(context) {
  need(context, inject("postgresPort"), "PostgreSQL");
  return createDatabase(inject("postgresPort"));
}

/** A server process: an agent or a controller. */
class Server {
  log = "";

  constructor(lab, main, args, env, url, token) {
    Object.assign(this, { lab, main, args, env, url, token });
  }

  async start(extraEnv = {}) {
    this.child = this.lab.spawn(this.args, { ...this.env, ...extraEnv }, this.main);
    this.child.stderr.on("data", (text) => {
      this.log += text;
    });
    this.ended = once(this.child, "close");
    const failed = this.ended.then(() => Promise.reject(new Error(`it did not start: ${this.log}`)));
    await Promise.race([once(this.child.stdout, "data"), failed]);
    return this;
  }

  /** Resolves to its exit status. */
  async stop(signal = "SIGTERM") {
    this.child.kill(signal);
    return (await this.ended)[0];
  }

  /** Restarts it as today's build. */
  async upgrade() {
    await this.stop();
    this.main = LINKED_MAIN;
    return this.start();
  }

  async http(method, path, body = undefined, headers = {}) {
    const sent = {
      authorization: `Bearer ${this.token}`,
      ...(body !== undefined && { "content-type": "application/json" }),
      ...headers,
    };
    const response = await fetch(this.url + path, {
      method,
      headers: sent,
      redirect: "manual",
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json") && text;
    return {
      status: response.status,
      headers: response.headers,
      text,
      body: isJson ? JSON.parse(text) : undefined,
    };
  }

  async get(path) {
    return (await this.http("GET", path)).body;
  }
}

/** A folder, and the built CLI's processes in it. All of it goes when the test ends. */
export class Lab {
  children = new Set();
  agents = {};
  agentDirs = new Set();

  /** `main` is the build that commands and new servers run: today's, unless it is the released one's. */
  constructor({ database, main = LINKED_MAIN } = {}) {
    this.dir = realpathSync(mkdtempSync(join(tmpdir(), "planner-test-")));
    chmodSync(this.dir, 0o755);
    this.env = {
      PATH: process.env.PATH,
      HOME: this.dir,
      PLANNER_FLEET_SECRET: FLEET_SECRET,
      PLANNER_STATE: this.path("state"),
    };
    this.database = database;
    this.main = main;
    onTestFinished(() => this.close(), 120_000);
  }

  /** With a database ready, which saves making one. */
  static withState(options) {
    const lab = new Lab(options);
    if (!options?.database) lab.newState("state");
    return lab;
  }

  /** With agents, and a running controller. That starts sooner on PostgreSQL, where there is one. */
  static async withFleet(names) {
    const port = inject("postgresPort");
    const lab = Lab.withState({ database: port && (await createDatabase(port)) });
    await Promise.all([lab.serve(), ...names.map((name) => lab.startAgent(name))]);
    return lab;
  }

  path(...parts) {
    return join(this.dir, ...parts);
  }

  newState(name) {
    cpSync(inject("template"), this.path(name), { recursive: true });
    return this.path(name);
  }

  write(name, content, mode) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content, { mode });
    return this.path(name);
  }

  spawnProgram(program, args, env = {}) {
    const child = spawn(program, args, { cwd: this.dir, env: { ...this.env, ...env } });
    this.children.add(child);
    child.stdout.setEncoding("utf8");
    child.stderr.setEncoding("utf8");
    return child.once("close", () => this.children.delete(child));
  }

  /** Few of these live long enough to repay the optimizing compiler. */
  spawn(args, env, main = this.main) {
    return this.spawnProgram(process.execPath, ["--no-opt", main, ...args], env);
  }

  async finish(child) {
    const result = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"])
      child[stream].on("data", (text) => Object.assign(result, { [stream]: result[stream] + text }));
    child.stdin.end();
    const [status] = await once(child, "close");
    return { status, ...result };
  }

  /** A command as one line, or as a list of words. */
  run(command, env) {
    return this.finish(this.spawn(typeof command === "string" ? command.split(" ") : command, env));
  }

  async ok(command, env) {
    const { status, stdout, stderr } = await this.run(command, env);
    if (status !== 0) throw new Error(`planner ${command} exited with ${status}:\n${stdout}${stderr}`);
    return stdout;
  }

  async json(command, env) {
    return JSON.parse(
      await this.ok(typeof command === "string" ? `${command} --json` : [...command, "--json"], env),
    );
  }

  async startAgent(name, { args = [], env = {}, scheme = "http", main = this.main } = {}) {
    const port = await freePorts(21);
    const token = sledToken(FLEET_SECRET, name, 1);
    const own = [
      "agent",
      "--name",
      name,
      "--dir",
      this.path(name),
      "--listen",
      `127.0.0.1:${port}`,
      "--ports",
      `${port + 1}-${port + 20}`,
      ...args,
    ];
    this.agentDirs.add(this.path(name));
    this.agents[name] = new Server(
      this,
      main,
      own,
      { PLANNER_AGENT_TOKEN: token, ...env },
      `${scheme}://127.0.0.1:${port}`,
      token,
    );
    return this.agents[name].start();
  }

  async serve({ args = [], env = {}, scheme = "http", main = this.main } = {}) {
    const port = await freePorts();
    const own = ["serve", "--listen", `127.0.0.1:${port}`, "--collect-interval", "1s", ...args];
    const database = this.database && { PLANNER_DATABASE: this.database };
    this.controller = new Server(
      this,
      main,
      own,
      { PLANNER_TOKEN: ADMIN_TOKEN, ...database, ...env },
      `${scheme}://127.0.0.1:${port}`,
      ADMIN_TOKEN,
    );
    return this.controller.start();
  }

  /** The machine dies: its agent and its zones. */
  async killSled(name) {
    await this.agents[name].stop("SIGKILL");
    await stopZones(this.path(name));
  }

  /** Writes fleet.yaml with every agent of the lab as a sled. */
  fleet(services, { sleds = {}, ...rest } = {}) {
    const own = Object.keys(this.agents)
      .sort()
      .map((name) => [name, { agent: this.agents[name].url, ...sleds[name] }]);
    return this.write(
      "fleet.yaml",
      JSON.stringify({ sleds: { ...sleds, ...Object.fromEntries(own) }, services, ...rest }),
    );
  }

  apply(services, rest, ...flags) {
    return this.ok(["apply", this.fleet(services, rest), "--yes", "--timeout", "2m", ...flags]);
  }

  /** From the running controller if there is one, which is much quicker than a command. */
  async zones(service) {
    const { child, url } = this.controller ?? {};
    if (this.children.has(child) && !this.env.PLANNER_SERVER && url.startsWith("http:")) {
      return (await this.controller.get(service ? `/v1/zones?service=${service}` : "/v1/zones")).items;
    }
    return this.json(service ? `zone list --service ${service}` : "zone list");
  }

  converged() {
    return until(async () => (await this.controller.get("/v1/status")).converged);
  }

  async close() {
    await Promise.all([...this.children].map((child) => child.kill("SIGKILL") && once(child, "exit")));
    await Promise.all([...this.agentDirs].map(stopZones));
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 3 });
  }
}

export async function pageOf({ address, ports }, path = "/") {
  const response = await fetch(`http://${address}:${ports.http}${path}`, {
    headers: { connection: "close" },
    signal: AbortSignal.timeout(20_000),
  });
  return response.text();
}

export const pidsOf = (zones) => Object.fromEntries(zones.map(({ id, pid }) => [id, pid]));
