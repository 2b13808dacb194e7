import { digestOfText } from "../base/digest.ts";

const HEX = "0123456789abcdef";
const ID_FORM = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
const DIGIT_PLACES = [...ID_FORM].flatMap((mark, place) => (mark === "x" ? place : []));
/** Written over for each id: joining pieces of text costs several times as much. */
const idText = Buffer.from(ID_FORM);

/** Ids that follow from a seed alone (xoshiro128**, seeded by SHA-256). */
export class Random {
  readonly #state: Int32Array;

  constructor(seed: string) {
    const digest = digestOfText(seed);
    this.#state = Int32Array.from([0, 8, 16, 24], (at) => Number.parseInt(digest.slice(at, at + 8), 16));
  }

  /** A version 4 UUID. */
  id(): string {
    for (let at = 0; at < DIGIT_PLACES.length; at += 8) {
      let bits = this.#next();
      if (at === 8) bits = (bits & ~0xf000) | 0x4000;
      if (at === 16) bits = (bits & 0x3fffffff) | 0x80000000;
      for (let digit = 7; digit >= 0; digit--, bits >>>= 4)
        idText[DIGIT_PLACES[at + digit] as number] = HEX.charCodeAt(bits & 15);
    }
    return idText.toString("latin1");
  }

  #next(): number {
    const state = this.#state;
    const { 0: a = 0, 1: b = 0, 2: c = 0, 3: d = 0 } = state;
    state[0] = a ^ d ^ b;
    state[1] = b ^ c ^ a;
    state[2] = c ^ a ^ (b << 9);
    state[3] = rotate(d ^ b, 11);
    return Math.imul(rotate(Math.imul(b, 5), 7), 9);
  }
}

function rotate(value: number, bits: number): number {
  return (value << bits) | (value >>> (32 - bits));
}
