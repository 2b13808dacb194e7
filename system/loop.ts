import { Signal } from "./signal.ts";

/** Runs a task again and again, never twice at once: when woken, or after the pause that the task asked for. */
export class Loop {
  readonly #signal = new Signal();
  readonly #finished: Promise<void>;
  #stopped = false;

  /** `onError` returns the pause after a failure. */
  constructor(task: () => Promise<number>, onError: (error: unknown) => number) {
    this.#finished = (async () => {
      // Lets the owner finish constructing itself first.
      await Promise.resolve();
      while (!this.#stopped) await this.#signal.wait(await task().catch(onError));
    })();
  }

  wake(): void {
    this.#signal.wake();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#signal.wake();
    await this.#finished;
  }
}
