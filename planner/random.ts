import { digestOfText } from "../schema/digest.ts";

/** Numbers and ids that follow from a seed alone (xoshiro128**, seeded by SHA-256). */
export class Random {
  readonly #state: Uint32Array;

  constructor(seed: string) {
    const digest = digestOfText(seed);
    this.#state = Uint32Array.from([0, 8, 16, 24], (at) => Number.parseInt(digest.slice(at, at + 8), 16));
  }

  /** A version 4 UUID. */
  id(): string {
    const [a, b, c, d] = [this.#next(), this.#next(), this.#next(), this.#next()];
    const version = (b & 0xfff) | 0x4000;
    const variant = ((c >>> 16) & 0x3fff) | 0x8000;
    return [
      hex(a >>> 16) + hex(a),
      hex(b >>> 16),
      hex(version),
      hex(variant),
      hex(c) + hex(d >>> 16) + hex(d),
    ].join("-");
  }

  #next(): number {
    const state = this.#state;
    const [a = 0, b = 0, c = 0, d = 0] = [state[0], state[1], state[2], state[3]];
    state[0] = a ^ d ^ b;
    state[1] = b ^ c ^ a;
    state[2] = c ^ a ^ (b << 9);
    state[3] = rotate(d ^ b, 11);
    return Math.imul(rotate(Math.imul(b, 5), 7), 9) >>> 0;
  }
}

function rotate(value: number, bits: number): number {
  return (value << bits) | (value >>> (32 - bits));
}

const BYTES = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

/** The low sixteen bits. */
function hex(value: number): string {
  return `${BYTES[(value >>> 8) & 255]}${BYTES[value & 255]}`;
}
