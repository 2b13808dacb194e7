import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { uptime } from "node:os";
import { codeOf } from "../../base/errors.ts";

export interface ProcessInfo {
  readonly pid: number;
  readonly group: number;
  /** When it started, to the finest that the system tells. A reused pid has another birth. */
  readonly birth: string;
}

/** The living processes of this machine. One that has exited and awaits its parent is not among them. */
export interface ProcessTable {
  get(pid: number): ProcessInfo | undefined;
  all(): ProcessInfo[];
  /** A variable of the environment that it started with, unless it has overwritten that. */
  variable(pid: number, name: string): string | undefined;
  /** The file that its standard output goes to, where the system tells. */
  output(pid: number): string | undefined;
  /** Whether the machine has been rebooted since a process with this birth started. */
  predatesBoot(birth: string): boolean;
}

/**
 * Undefined if the process is gone, or is not ours to read. A shortage of our own, such as of
 * descriptors, throws instead: it must not make a living process look dead.
 */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (/^(EMFILE|ENFILE|ENOMEM|EAGAIN)$/.test(codeOf(error) ?? "")) throw error;
    return undefined;
  }
}

export function procTable(): ProcessTable {
  const boot = attempt(() => readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim()) ?? "";
  const get = (pid: number): ProcessInfo | undefined => {
    const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, "utf8"));
    // The command's name may hold spaces and brackets, so the fields are counted from its end.
    const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
    if (!fields) return undefined;
    // A main thread that has exited shows as a zombie while other threads run on.
    const isDead = (fields[0] === "Z" || fields[0] === "X") && Number(fields[17]) <= 1;
    return isDead
      ? undefined
      : { pid, group: Number(fields[2]), birth: `${boot} ${fields[19]?.padStart(20, "0")}` };
  };
  return {
    get,
    all: () => readdirSync("/proc").flatMap((name) => (/^\d+$/.test(name) ? (get(Number(name)) ?? []) : [])),
    variable: (pid, name) =>
      attempt(() => readFileSync(`/proc/${pid}/environ`, "utf8"))
        ?.split("\0")
        .find((entry) => entry.startsWith(`${name}=`))
        ?.slice(name.length + 1),
    output: (pid) => attempt(() => readlinkSync(`/proc/${pid}/fd/1`)),
    predatesBoot: (birth) => !birth.startsWith(`${boot} `),
  };
}

/** For systems without /proc, such as macOS. Births are known only to the second. */
export function psTable(): ProcessTable {
  const env = { PATH: "/bin:/usr/bin", LC_ALL: "C", TZ: "UTC" };
  const ps = (...args: string[]): string =>
    attempt(() =>
      execFileSync("ps", args, {
        encoding: "utf8",
        env,
        maxBuffer: 2 ** 26,
        stdio: ["ignore", "pipe", "ignore"],
      }),
    ) ?? "";
  const list = (...selection: string[]): ProcessInfo[] =>
    ps(...selection, "-o", "pid=", "-o", "pgid=", "-o", "stat=", "-o", "lstart=")
      .split("\n")
      .flatMap((row) => {
        const [pid, group, state, ...started] = row.trim().split(/\s+/);
        if (!pid || state?.startsWith("Z")) return [];
        return {
          pid: Number(pid),
          group: Number(group),
          birth: String(Date.parse(`${started.join(" ")} UTC`)),
        };
      });
  return {
    get: (pid) => list("-p", String(pid))[0],
    all: () => list("-A"),
    variable: (pid, name) =>
      new RegExp(` ${name}=(\\S*)`).exec(ps("eww", "-p", String(pid), "-o", "command="))?.[1],
    output: () => undefined,
    predatesBoot: (birth) => Number(birth) < Date.now() - uptime() * 1000,
  };
}

export function systemProcessTable(): ProcessTable {
  return existsSync("/proc/self/stat") ? procTable() : psTable();
}
