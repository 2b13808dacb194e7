/**
 * Keeps the best of a fixed set of players while their standing changes. Matches are replayed only
 * when the winner is asked for, so one change costs a logarithm of the players, and many cost one pass.
 */
export class Tournament<T> {
  readonly #tree: (T | undefined)[];
  /** The matches to replay. Those above a stale one are stale too. */
  readonly #stale: boolean[];
  readonly #size: number;

  constructor(
    players: readonly (T | undefined)[],
    private readonly beats: (a: T, b: T) => boolean,
  ) {
    this.#size = Math.max(players.length, 1);
    this.#tree = new Array<T | undefined>(this.#size).fill(undefined).concat(players);
    this.#stale = new Array<boolean>(this.#size).fill(true);
  }

  get winner(): T | undefined {
    return this.#winnerAt(1);
  }

  /** Call it whenever a player's standing has changed. An undefined player sits out. */
  seat(index: number, player: T | undefined): void {
    this.#tree[this.#size + index] = player;
    for (let node = (this.#size + index) >> 1; node >= 1 && !this.#stale[node]; node >>= 1)
      this.#stale[node] = true;
  }

  #winnerAt(node: number): T | undefined {
    if (node >= this.#size || !this.#stale[node]) return this.#tree[node];
    const left = this.#winnerAt(2 * node);
    const right = this.#winnerAt(2 * node + 1);
    const winner = left === undefined || (right !== undefined && this.beats(right, left)) ? right : left;
    this.#stale[node] = false;
    this.#tree[node] = winner;
    return winner;
  }
}
