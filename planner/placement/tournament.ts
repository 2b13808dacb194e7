/**
 * Keeps the best of a fixed set of players while their standing changes. Changing one costs a
 * logarithm of their number, which a scan of every sled for every zone would not.
 */
export class Tournament<T> {
  readonly #tree: (T | undefined)[];
  readonly #size: number;

  constructor(
    players: readonly (T | undefined)[],
    private readonly beats: (a: T, b: T) => boolean,
  ) {
    this.#size = Math.max(players.length, 1);
    this.#tree = [...new Array<undefined>(this.#size), ...players];
    for (let node = this.#size - 1; node >= 1; node--) this.#play(node);
  }

  get winner(): T | undefined {
    return this.#tree[1];
  }

  /** Call it whenever a player's standing has changed. An undefined player sits out. */
  seat(index: number, player: T | undefined): void {
    this.#tree[this.#size + index] = player;
    for (let node = (this.#size + index) >> 1; node >= 1; node >>= 1) this.#play(node);
  }

  #play(node: number): void {
    const left = this.#tree[2 * node];
    const right = this.#tree[2 * node + 1];
    this.#tree[node] = left === undefined || (right !== undefined && this.beats(right, left)) ? right : left;
  }
}
