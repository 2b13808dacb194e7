/** Lets a loop sleep until something happens or a time has passed. A wake while it is busy is not lost. */
export class Signal {
  #pending = false;
  #resolve: (() => void) | undefined;

  wake(): void {
    this.#pending = true;
    this.#resolve?.();
  }

  async wait(timeoutMs?: number): Promise<void> {
    if (!this.#pending) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#resolve = resolve;
        if (timeoutMs !== undefined) timer = setTimeout(resolve, Math.min(timeoutMs, 2 ** 31 - 1));
      });
      clearTimeout(timer);
    }
    this.#pending = false;
    this.#resolve = undefined;
  }
}
