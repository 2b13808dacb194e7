/** Seeded, so that CI is repeatable. A failure prints the seed and the smallest history that shows it. */
export function runs(quick, scalesWithSoak = false) {
  const histories = scalesWithSoak && process.env.HISTORIES;
  return {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(histories || quick),
    includeErrorInReport: true,
  };
}
