const FIRST_DELAY_MS = 250;
export const MAX_DELAY_MS = 30_000;
/** A process that has run this long was not part of a crash loop. */
export const STEADY_MS = 10_000;

/** The pause before a start: none after the first crash, then doubling up to a cap. */
export function delayAfter(crashes: number): number {
  return crashes <= 1 ? 0 : Math.min(FIRST_DELAY_MS * 2 ** (crashes - 2), MAX_DELAY_MS);
}
