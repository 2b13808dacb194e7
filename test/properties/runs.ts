/**
 * Seeded, so that CI is repeatable. A failure prints the seed and the smallest history that shows it.
 * `shareOfSoak` is how many runs the property gets for each history of a soak.
 */
export function runs(quick, shareOfSoak = 0) {
  return {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Math.ceil(Number(process.env.HISTORIES ?? 0) * shareOfSoak) || quick,
    includeErrorInReport: true,
  };
}
