import { execFileSync } from "node:child_process";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import pg from "pg";
import { freePorts } from "./ports.ts";
import { findProgram, isRoot } from "./programs.ts";

function binFolder() {
  const debian = "/usr/lib/postgresql";
  const folders = existsSync(debian)
    ? readdirSync(debian).map((version) => join(debian, version, "bin"))
    : [];
  const onPath = findProgram("initdb");
  return folders.findLast((folder) => existsSync(join(folder, "initdb"))) ?? (onPath && dirname(onPath));
}

export const hasPostgres = () => binFolder() !== undefined;

/** A server of our own, in its own folder and on its own loopback port. */
export class Postgres {
  static async start() {
    const server = new Postgres();
    server.port = await freePorts();
    server.dir = mkdtempSync(join(tmpdir(), "planner-postgres-"));
    // PostgreSQL refuses to run as root.
    const id = (flag) => Number(execFileSync("id", [flag, "postgres"]));
    server.owner = isRoot ? { uid: id("-u"), gid: id("-g") } : {};
    if (isRoot) chownSync(server.dir, server.owner.uid, server.owner.gid);
    server.run("initdb", "--no-sync", "--auth=trust", "--username=planner", "--encoding=UTF8", "--locale=C");
    server.control("start");
    return server;
  }

  run(program, ...args) {
    execFileSync(join(binFolder(), program), ["-D", join(this.dir, "data"), ...args], {
      ...this.owner,
      cwd: this.dir,
      stdio: "ignore",
    });
  }

  control(action, mode = "fast") {
    // Tests crash the server and never the machine, so what it has written needs no sync.
    const settings = ["max_connections=200", "fsync=off", "shared_buffers=32MB"].map((it) => `-c ${it}`);
    const options = `-p ${this.port} -h 127.0.0.1 -k ${this.dir} ${settings.join(" ")}`;
    this.run("pg_ctl", "--wait", "-m", mode, "-l", join(this.dir, "log"), "-o", options, action);
  }

  remove() {
    this.control("stop", "immediate");
    rmSync(this.dir, { recursive: true, force: true });
  }
}

export async function query(url, text, values = []) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** Returns the URL of a new, empty database. */
export async function createDatabase(port) {
  const name = `planner_${Math.random().toString(36).slice(2)}`;
  await query(`postgres://planner@127.0.0.1:${port}/postgres`, `create database ${name}`);
  return `postgres://planner@127.0.0.1:${port}/${name}`;
}
