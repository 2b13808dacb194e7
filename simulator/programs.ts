import type { Revision } from "../schema/service.ts";

/** How a program departs from one that is ready at once and runs for ever. */
export interface Behaviour {
  /** It serves only this long after each start. */
  readonly readyAfterMs?: number;
  /** It exits this long after each start. */
  readonly exitsAfterMs?: number;
  /** It exits at once if one of its files is blank, as a client with no address to call would. */
  readonly needsFiles?: boolean;
}

/** The simulated world's programs, known by the words of their commands and checks. */
export class Programs {
  readonly #byWord = new Map<string, Behaviour>();
  /** A check with one of these as its path, or in its command, never passes. */
  readonly wrongChecks = new Set<string>();

  teach(word: string, behaviour: Behaviour): void {
    this.#byWord.set(word, { ...this.#byWord.get(word), ...behaviour });
  }

  forget(word: string): void {
    this.#byWord.delete(word);
    this.wrongChecks.delete(word);
  }

  behaviourOf({ command, wasm }: Revision): Behaviour {
    return Object.assign({}, ...(command ?? wasm ?? []).map((word) => this.#byWord.get(word)));
  }

  hasWrongCheck({ health }: Revision): boolean {
    return [health?.http ?? "", ...(health?.command ?? [])].some((word) => this.wrongChecks.has(word));
  }
}
