import { execFileSync } from "node:child_process";
import { chmodSync, chownSync, mkdirSync, readdirSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";

/** The flags that point a controller at a new database of this kind. */
export async function databaseFlags(kind, { dir, afterwards }) {
  if (kind === "embedded") return [];
  const probe = createServer();
  await new Promise((resolve) => probe.listen(0, "127.0.0.1", resolve));
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));

  const home = join(dir, `postgres-${port}`);
  mkdirSync(home);
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  const owner = process.getuid() === 0 ? { uid: id("-u"), gid: id("-g") } : {};
  chmodSync(dir, 0o755);
  if (owner.uid) chownSync(home, owner.uid, owner.gid);
  const bin = join("/usr/lib/postgresql", readdirSync("/usr/lib/postgresql").at(-1), "bin");
  const run = (program, ...args) =>
    execFileSync(join(bin, program), ["-D", join(home, "data"), ...args], {
      ...owner,
      cwd: home,
      stdio: "ignore",
    });
  run("initdb", "--no-sync", "--auth=trust", "--username=planner", "--encoding=UTF8");
  run("pg_ctl", "--wait", "-l", join(home, "log"), "-o", `-p ${port} -h 127.0.0.1 -k ${home}`, "start");
  afterwards.push(() => run("pg_ctl", "--wait", "-m", "immediate", "stop"));
  return ["--database", `postgres://planner@127.0.0.1:${port}/postgres`];
}
