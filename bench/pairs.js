// Compares programs in pairs of runs, and prints the medians.
import { isWanted, median, printTable, ROUNDS } from './support.js';

const whole = (number) => Math.round(number).toLocaleString('en-US');
const busy = (results) => `${Math.round(100 * median(results.map(({ share }) => share)))}%`;

/** The figures that a row can compare. The first two show how much of its core the program used. */
export const PER_CPU_SECOND = {
  of: ({ cpuUs }) => 1e6 / cpuUs,
  show: (value, all) => `${whole(value)} (${busy(all)})`,
};
export const CPU_TIME = { of: ({ cpuUs }) => cpuUs, show: (value, all) => `${value.toFixed(1)} µs (${busy(all)})` };
export const PER_SECOND = { of: ({ rate }) => rate, show: whole };
export const SEND_LAG = { of: ({ lagsUs }) => median(lagsUs), show: (value) => `${whole(value)} µs` };

function verdictOn(ratio, { atLeast, atMost }) {
  if (atLeast) return `at least ${atLeast}: ${ratio >= atLeast ? 'met' : 'MISSED'}`;
  return atMost ? `at most ${atMost}: ${ratio <= atMost ? 'met' : 'MISSED'}` : '';
}

/**
 * A row is its label, two functions that each measure one run, and perhaps a target for their ratio or another figure.
 * They take turns, round after round, so that all meet the same noise. A function in several rows runs once a round.
 */
export async function comparePairs(title, figure, allRows) {
  const rows = allRows.filter(([label]) => isWanted(label));
  const results = new Map(rows.flatMap(([, ours, other]) => [ours, other].map((measure) => [measure, []])));
  for (let round = 0; round < ROUNDS; round++) for (const [measure, runs] of results) runs.push(await measure());
  const cells = rows.map(([label, ours, other, options = {}]) => {
    const { of, show } = options.figure ?? figure;
    const sides = [results.get(ours), results.get(other)];
    const ratios = sides[0].map((result, round) => of(result) / of(sides[1][round]));
    return [
      label,
      ...sides.map((runs) => show(median(runs.map(of)), runs)),
      median(ratios).toFixed(2),
      `${Math.min(...ratios).toFixed(2)}-${Math.max(...ratios).toFixed(2)}`,
      verdictOn(median(ratios), options),
    ];
  });
  printTable(`${title} (medians of ${ROUNDS} pairs)`, ['', 'mcstorm', 'beside', 'ratio', 'range', 'target'], cells);
  return results;
}
