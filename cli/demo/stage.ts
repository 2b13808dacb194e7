import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { line } from "../../text/layout.ts";
import { refuse } from "../stop.ts";
import type { Terminal } from "../terminal.ts";

const MAIN = fileURLToPath(new URL("../main.js", import.meta.url));

/** Runs the demo's commands as a user would, in a folder of their own, and leaves nothing behind. */
export class Stage {
  readonly #children = new Set<ChildProcess>();
  readonly #agentDirs: string[] = [];
  #isClosing = false;

  private constructor(
    readonly dir: string,
    private readonly terminal: Terminal,
  ) {}

  static async open(terminal: Terminal): Promise<Stage> {
    return new Stage(await mkdtemp(join(tmpdir(), "planner-demo-")), terminal);
  }

  say(text: string): void {
    if (!this.#isClosing) this.terminal.show(["", line(`# ${text}`, "heading")]);
  }

  print(text: string): void {
    if (!this.#isClosing) this.terminal.show(text.trimEnd());
  }

  /** Shows a command and what it prints. */
  async show(...args: string[]): Promise<void> {
    this.#echo(args);
    const { output } = await this.#finish(this.#spawn(args), args);
    this.print(output.replace(/^Next: .*\n/gm, ""));
  }

  async json<T>(...args: string[]): Promise<T> {
    return JSON.parse((await this.#finish(this.#spawn([...args, "--json"]), args)).stdout);
  }

  /** Starts a server, and resolves once it has said where it listens. */
  async start(
    args: string[],
    env: Record<string, string> = {},
  ): Promise<{ url: string; child: ChildProcess }> {
    this.#echo(args);
    if (args[0] === "agent") this.#agentDirs.push(args[args.indexOf("--dir") + 1] ?? "");
    const child = this.#spawn(args, env);
    const url = new Promise<string>((resolve) => {
      child.stdout?.on("data", (text) => resolve(/http:\S+\d/.exec(String(text))?.[0] ?? ""));
    });
    const ended = this.#finish(child, args).then(() => "");
    // Once it has started, its exit is no failure: the demo kills an agent on purpose.
    ended.catch(() => {});
    return { url: await Promise.race([url, ended]), child };
  }

  async close(): Promise<void> {
    this.#isClosing = true;
    // Killed rather than asked: their folder is about to go, so there is nothing for them to save.
    await Promise.all([...this.#children].map((child) => child.kill("SIGKILL") && once(child, "close")));
    await Promise.all(
      this.#agentDirs.map((dir) => once(this.#launch(["stop-zones", "--dir", dir], {}), "close")),
    );
    await rm(this.dir, { recursive: true, force: true });
  }

  #echo(args: readonly string[]): void {
    if (!this.#isClosing)
      this.terminal.show([
        line(`$ planner ${args.map((word) => (word.includes(" ") ? `'${word}'` : word)).join(" ")}`, "add"),
      ]);
  }

  #spawn(args: readonly string[], env: Record<string, string> = {}): ChildProcess {
    if (this.#isClosing) refuse("The demo was interrupted.");
    const child = this.#launch(args, env);
    this.#children.add(child);
    return child.once("close", () => this.#children.delete(child));
  }

  /** Detached, so that Ctrl-C reaches the demo alone and it can clean up in order. */
  #launch(args: readonly string[], extra: Record<string, string>): ChildProcess {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("PLANNER_"));
    const env = {
      ...Object.fromEntries(inherited),
      PLANNER_STATE: join(this.dir, "state"),
      ...extra,
    };
    return spawn(process.execPath, [MAIN, ...args], {
      cwd: this.dir,
      env,
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
    });
  }

  async #finish(child: ChildProcess, args: readonly string[]): Promise<{ stdout: string; output: string }> {
    const seen = { stdout: "", output: "" };
    child.stdout
      ?.setEncoding("utf8")
      .on("data", (text) => Object.assign(seen, { stdout: seen.stdout + text, output: seen.output + text }));
    child.stderr
      ?.setEncoding("utf8")
      .on("data", (text) => Object.assign(seen, { output: (seen.output + text).slice(-20_000) }));
    const [status] = await once(child, "close");
    return status === 0 ? seen : refuse(`The demo failed at \`planner ${args.join(" ")}\`:\n${seen.output}`);
  }
}
