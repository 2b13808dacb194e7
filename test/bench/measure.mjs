import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
export const SECRET = "the fleet secret of the benchmarks";

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) / 2)];

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The median of `runs` timings, each after a full collection of garbage. `prepare` is not timed. */
export async function medianMs(runs, work, prepare = () => {}) {
  const times = [];
  for (let run = 0; run < runs; run++) {
    const prepared = await prepare(run);
    globalThis.gc();
    times.push(await timed(() => work(prepared)));
  }
  return median(times);
}

/** The median of `runs` timings in a row. Garbage is collected when V8 chooses, and that is timed too. */
export async function steadyMs(runs, work) {
  const times = [];
  for (let run = 0; run < runs; run++) times.push(await timed(work));
  return median(times);
}

/** One figure beside what it is judged by. `limit` bounds their ratio; without one the figure only informs. */
export function figure(work, value, unit, against, reference, limit) {
  const ratio = value / reference;
  return {
    work,
    value,
    unit,
    against,
    reference,
    ratio,
    limit,
    met: limit === undefined ? undefined : ratio <= limit,
  };
}

export function ok(result) {
  if (result._tag === "Left") throw new Error(result.left.message);
  return result.right;
}

export function memoryOf(pid, field) {
  return (
    Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) * 1024
  );
}

export async function until(condition, pauseMs = 10) {
  for (
    const deadline = Date.now() + 300_000;
    Date.now() < deadline;
    await new Promise((resolve) => setTimeout(resolve, pauseMs))
  ) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`never came true: ${condition}`);
}

/** Runs `work` with a folder and a way to start processes, and then removes both. */
export async function inSandbox(work) {
  const dir = mkdtempSync(join(tmpdir(), "planner-bench-"));
  const children = new Set();
  const afterwards = [];
  const launch = (program, args, env = {}) => {
    const base = {
      PATH: process.env.PATH,
      HOME: dir,
      LANG: "C.UTF-8",
      PLANNER_STATE: join(dir, "state"),
      PLANNER_FLEET_SECRET: SECRET,
      PLANNER_TOKEN: "bench",
    };
    const child = spawn(program, args, {
      cwd: dir,
      env: { ...base, ...env },
      stdio: ["ignore", "pipe", "inherit"],
    });
    children.add(child);
    return child.once("exit", () => children.delete(child));
  };
  const run = async (program, args, env) => {
    const child = launch(program, args, env);
    child.stdout.resume();
    const [status] = await once(child, "close");
    if (status !== 0) throw new Error(`${program} ${args.join(" ")} exited with ${status}`);
  };
  /** Resolves once the process has printed its first line of JSON. */
  const start = async (args, env) => {
    const child = launch(process.execPath, args, env);
    const [printed] = await once(child.stdout, "data");
    return { child, ...JSON.parse(printed) };
  };
  try {
    return await work({ dir, launch, run, start, afterwards });
  } finally {
    await Promise.all([...children].map((child) => child.kill("SIGKILL") && once(child, "exit")));
    for (const step of afterwards) await step();
    rmSync(dir, { recursive: true, force: true });
  }
}

export function callerOf(url, token = "bench") {
  return async (method, path, body) => {
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    const response = await fetch(url + path, { method, headers, body: body && JSON.stringify(body) });
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
    return response.json();
  };
}

export async function serve({ start }, ...args) {
  const { child, url } = await start([
    MAIN,
    "serve",
    "--listen",
    "127.0.0.1:0",
    "--json",
    "--log-level",
    "error",
    ...args,
  ]);
  return { child, url, call: callerOf(url) };
}
