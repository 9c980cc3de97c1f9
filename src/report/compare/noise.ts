// Judges a change from several runs on each side, by the Mann-Whitney test at 5% as benchstat does.
import { counted, formatCount } from '../../support/format.js';
import type { ChangeOutcome, Limits, MeasureChange } from './measures.js';

/** The whole interval of a change must lie beyond this share of the baseline. */
const NOISE_BAND = 0.01;

function middle(values: number[]): number | null {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted.length === 0 ? null : (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

/** Gives how many values of Mann-Whitney's U, from 0 up, have a chance of at most 2.5% together. */
function criticalCount(n: number, m: number): number {
  // The counts of U are the coefficients of the product of (1 - q^(m+i)) / (1 - q^i), for i from 1 to n.
  const counts = Array.from({ length: n * m + 1 }, (_, u) => BigInt(u === 0));
  for (let i = 1; i <= n; i++) {
    for (let u = n * m; u >= m + i; u--) counts[u]! -= counts[u - m - i]!;
    for (let u = i; u <= n * m; u++) counts[u]! += counts[u - i]!;
  }
  const total = counts.reduce((sum, count) => sum + count);
  let sum = 0n;
  return counts.findIndex((count) => 40n * (sum += count) > total);
}

/** Tells whether these numbers of runs can give a 95% interval, as four on each side can. */
export function givesInterval(n: number, m: number): boolean {
  return Math.min(n, m) > 0 && criticalCount(n, m) > 0;
}

/** Joins one measure's changes between pairs of runs. The first `n` pairs have each run of A, and the first `m` each of B. */
export function joinChanges(
  pairs: (MeasureChange | undefined)[],
  n: number,
  m: number,
  { tolerance }: Limits,
): MeasureChange {
  const { measure, unit } = pairs.find(Boolean)!;
  const as = pairs.slice(0, n).flatMap((pair) => pair?.before ?? []);
  const bs = pairs.slice(0, m).flatMap((pair) => pair?.after ?? []);
  const [before, after] = [middle(as), middle(bs)];
  const count = (wanted: ChangeOutcome): number => pairs.filter((pair) => pair?.outcome === wanted).length;
  const differences = as.flatMap((a) => bs.map((b) => b - a)).sort((a, b) => a - b);
  // This is the Hodges-Lehmann interval. With too few runs for it, the sides must not overlap at all.
  const skipped = differences.length > 0 ? criticalCount(as.length, bs.length) - 1 : -1;
  const [low, high] = [differences[Math.max(0, skipped)]!, differences.at(-1 - Math.max(0, skipped))!];
  const change = { measure, unit, before, after, interval: skipped < 0 ? null : ([low, high] as [number, number]) };
  if (2 * count('lost') > pairs.length) return { ...change, outcome: 'lost' };
  if (before === null || after === null || 2 * count('no-data') > pairs.length)
    return { ...change, outcome: 'no-data' };
  if (Math.abs(after - before) <= before * tolerance) return { ...change, outcome: 'same' };
  const outcome = after > before === (unit === 'perSecond' || unit === 'count') ? 'better' : 'worse';
  const isReal = (low > NOISE_BAND * before || high < -NOISE_BAND * before) && 2 * count(outcome) >= pairs.length;
  return { ...change, outcome: isReal ? outcome : 'noise' };
}

/** Says in a sentence what is known of the noise between runs. */
export function describeNoise(n: number, m: number): string {
  const runs = `${counted(n, 'run')} of A and ${formatCount(m)} of B`;
  if (givesInterval(n, m)) return `The figures are the medians of ${runs}, and the intervals have 95% confidence.`;
  if (n + m === 2) return 'With one run a side, the noise between runs is unknown. Four a side give an interval.';
  return `With ${runs}, the noise between runs is largely unknown. Four a side give an interval.`;
}
