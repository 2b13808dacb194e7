import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Action } from "../command.ts";
import { Stage } from "./stage.ts";
import { tellStory } from "./story.ts";

export const demo: Action = async ({ terminal }, _, { keep }: { keep?: boolean }) => {
  // However often it is interrupted, it finishes cleaning up: npm passes on the Ctrl-C that it gets too.
  const interrupted = new Promise<undefined>((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => resolve(undefined));
  });
  const stage = await Stage.open(terminal);
  try {
    const story = tellStory(stage);
    story.catch(() => {});
    const url = await Promise.race([story, interrupted]);
    if (url === undefined) return 1;
    const state = join(stage.dir, "state");
    if (!keep) {
      terminal.result({ completed: true }, () => [
        "",
        "That is the whole loop. `planner init` starts a fleet of your own.",
      ]);
      return 0;
    }
    const token = (await readFile(join(state, "admin-token"), "utf8")).trim();
    terminal.result({ completed: true, url, token, state }, () => [
      "",
      `The console is at ${url}. Sign in with this token:`,
      `  ${token}`,
      "The demo runs until Ctrl-C. From another terminal:",
      `  export PLANNER_STATE=${state}`,
      "  planner status",
    ]);
    await interrupted;
    return 0;
  } finally {
    await stage.close();
  }
};
