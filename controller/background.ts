import { performance } from "node:perf_hooks";
import { isLeft } from "fp-ts/lib/Either.js";
import { messageOf } from "../base/errors.ts";
import { databaseFailure } from "../db/connection.ts";
import { type Heads, readHeads } from "../db/heads.ts";
import { readSnapshot } from "../db/snapshot.ts";
import { Loop } from "../system/loop.ts";
import type { Context, Event } from "./context.ts";
import { advance, assess, executeTarget } from "./operations/execution.ts";
import { collectNow } from "./operations/inventory.ts";
import { pruneNow } from "./operations/pruning.ts";

/** How often to look for what other controllers have written. */
const POLL_MS = 1000;
/** The pause between collections while things are moving. */
const EAGER_MS = 200;
const MAX_YIELD_MS = 10_000;
const PRUNE_MS = 60_000;

export interface BackgroundOptions {
  readonly collectIntervalMs: number;
}

/**
 * The controller's loops. Each is woken by the stage before it, and also polls, since that stage may have
 * run on another controller.
 */
export class Background {
  readonly #loops: Readonly<Record<"collector" | "planner" | "executor" | "pruner", Loop>>;
  /**
   * The facts on which each loop last found nothing left to do. While they stay the same, it skips its
   * round.
   */
  readonly #settled = { planner: "", executor: "" };
  #collectPauseMs = EAGER_MS;

  constructor(
    private readonly context: Context,
    private readonly options: BackgroundOptions,
  ) {
    const loop = (name: string, task: () => Promise<number>): Loop =>
      new Loop(task, (error) => {
        const isExpected = databaseFailure(error) !== undefined;
        context.log[isExpected ? "warn" : "error"](
          isExpected ? { loop: name, error: messageOf(error) } : { loop: name, err: error },
          "a round failed",
        );
        return name === "pruner" ? PRUNE_MS : POLL_MS;
      });
    this.#loops = {
      collector: loop("collector", () => this.#collect()),
      planner: loop("planner", () => this.#plan()),
      executor: loop("executor", () => this.#execute()),
      pruner: loop("pruner", () => pruneNow(context).then(() => PRUNE_MS)),
    };
  }

  announce(event: Event): void {
    const { collector, planner, executor, pruner } = this.#loops;
    const woken = {
      policy: [collector, planner],
      target: [executor],
      settings: [planner, executor, pruner],
      claims: [planner, executor],
      inventory: [planner, executor],
      execution: [collector, planner],
    }[event];
    if (woken.includes(collector)) this.#collectPauseMs = EAGER_MS / 4;
    for (const loop of woken) loop.wake();
  }

  async stop(): Promise<void> {
    await Promise.all(Object.values(this.#loops).map((loop) => loop.stop()));
  }

  /**
   * Returns the pause until the next collection: short after a change, and doubled by each round that
   * finds none.
   */
  async #collect(): Promise<number> {
    const before = performance.eventLoopUtilization();
    const { isNews } = await collectNow(this.context);
    const busyMs = performance.eventLoopUtilization(before).active;
    this.#collectPauseMs = Math.min(
      isNews ? EAGER_MS : this.#collectPauseMs * 2,
      this.options.collectIntervalMs,
    );
    // However large the fleet, asking it takes no more than a fifth of this controller's time.
    return Math.max(this.#collectPauseMs, Math.min(4 * busyMs, MAX_YIELD_MS));
  }

  async #plan(): Promise<number> {
    const { context } = this;
    if (factsOf(await readHeads(context.store)) === this.#settled.planner) return POLL_MS;
    const snapshot = await readSnapshot(context.store);
    const { auto, paused } = snapshot.heads;
    const proposal = await assess(context, snapshot, { creator: "auto" });
    // While something is waited for, time alone can change the plan.
    const isWaiting = !proposal.changed && proposal.report.state !== "converged";
    this.#settled.planner = isWaiting ? "" : factsOf(snapshot.heads);
    // An inventory from before the policy may lack its new sleds, and everything would land on the old ones.
    if (!auto || paused || snapshot.inventory.policy_version < snapshot.policy.version) return POLL_MS;
    if (proposal.changed) this.#settled.planner = "";
    const advanced = await advance(context, snapshot, proposal)();
    if (!isLeft(advanced)) return POLL_MS;
    context.log.error(
      { error_code: advanced.left.code, message: advanced.left.message },
      "cannot set the next target",
    );
    this.#settled.planner = factsOf(snapshot.heads);
    return POLL_MS;
  }

  async #execute(): Promise<number> {
    const { context } = this;
    if (factsOf(await readHeads(context.store)) === this.#settled.executor) return POLL_MS;
    const snapshot = await readSnapshot(context.store);
    const execution = await executeTarget(context, snapshot, "looping")();
    const hasFailures =
      !isLeft(execution) && execution.right.sleds.some(({ outcome }) => outcome === "failed");
    this.#settled.executor = hasFailures ? "" : factsOf(snapshot.heads);
    return POLL_MS;
  }
}

/**
 * What a loop's work depends on. A new collection with the same content changes only the two fields left
 * out.
 */
function factsOf({ collection_id, collection_time_ms, ...facts }: Heads): string {
  return JSON.stringify(facts);
}
