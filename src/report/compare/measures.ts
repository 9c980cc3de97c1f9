// Decides whether a change between two runs is a regression: it must exceed the tolerance, chance and the clock's noise.
import type { Unit } from '../../profile/schema/threshold-rule.js';
import type { TimeHistogram } from '../../results/totals/histogram.js';

/** A change must exceed this many standard deviations. Chance does so in about one comparison of 700. */
const SIGMAS = 3;
/** Below this many replies not even a median can be judged. */
export const MIN_SAMPLES = SIGMAS ** 2;

export interface Limits {
  /** The relative change that is allowed. */
  tolerance: number;
  /** A smaller change of the median, in milliseconds, is noise. */
  noiseMs: number;
}

/** `noise` is past the tolerance, but too small or too thinly sampled to count. */
export type ChangeOutcome = 'same' | 'better' | 'worse' | 'noise' | 'lost' | 'no-data';

export interface MeasureChange {
  measure: string;
  unit: Unit;
  before: number | null;
  after: number | null;
  /** The 95% interval of `after` minus `before`. It takes several runs on each side. */
  interval?: [low: number, high: number] | null;
  outcome: ChangeOutcome;
}

export type Share = [count: number, of: number];

/** Each percentile is paired with its noise, as a multiple of the median's. */
const PERCENTILES = [
  [50, 1],
  [90, 2],
  [99, 4],
] as const;

function outcomeOf(before: number, after: number, tolerance: number, isReal: boolean, sign = 1): ChangeOutcome {
  if (Math.abs(after - before) <= before * tolerance) return 'same';
  if (!isReal) return 'noise';
  return sign * (after - before) > 0 ? 'worse' : 'better';
}

/** Gives the interval of the true percentile, from the binomial spread of its rank. Too few samples leave a side open. */
function confidence(times: TimeHistogram, percentile: number): [low: number, high: number] {
  const spread = SIGMAS * Math.sqrt((percentile * (100 - percentile)) / times.count);
  const [low, high] = [percentile - spread, percentile + spread];
  return [low < 0 ? 0 : times.valueAt(low), high > 100 ? Infinity : times.valueAt(high)];
}

/** `prefix` goes before the name of each percentile. */
export function latencyChanges(
  a: TimeHistogram | undefined,
  b: TimeHistogram | undefined,
  limits: Limits,
  prefix = '',
): MeasureChange[] {
  return PERCENTILES.map(([percentile, noises]) => {
    const [before = null, after = null] = [a, b].map((times) => (times?.count ? times.valueAt(percentile) : null));
    const change = { measure: `${prefix}p${percentile}`, unit: 'ms', before, after } as const;
    if (!a || before === null) return { ...change, outcome: 'no-data' };
    if (!b || after === null) return { ...change, outcome: 'lost' };
    const [[lowA, highA], [lowB, highB]] = [confidence(a, percentile), confidence(b, percentile)];
    const isReal = (lowB > highA || highB < lowA) && Math.abs(after - before) > noises * limits.noiseMs;
    return { ...change, outcome: outcomeOf(before, after, limits.tolerance, isReal) };
  });
}

/** Compares two shares by the two-proportion z-test, with Yates's correction for small counts. */
export function shareChange(
  measure: string,
  [countA, ofA]: Share,
  [countB, ofB]: Share,
  limits: Limits,
): MeasureChange {
  const [before, after] = [ofA > 0 ? countA / ofA : null, ofB > 0 ? countB / ofB : null];
  const change = { measure, unit: 'share', before, after } as const;
  if (before === null || after === null) return { ...change, outcome: 'no-data' };
  const pooled = (countA + countB) / (ofA + ofB);
  const weight = 1 / ofA + 1 / ofB;
  const isReal = Math.abs(after - before) - weight / 2 > SIGMAS * Math.sqrt(pooled * (1 - pooled) * weight);
  return { ...change, outcome: outcomeOf(before, after, limits.tolerance, isReal) };
}

/** Compares two rates, of which the higher is better. */
export function rateChange(
  measure: string,
  before: number | null,
  after: number | null,
  limits: Limits,
): MeasureChange {
  const change = { measure, unit: 'perSecond', before, after } as const;
  if (before === null) return { ...change, outcome: 'no-data' };
  return { ...change, outcome: after === null ? 'lost' : outcomeOf(before, after, limits.tolerance, true, -1) };
}

/** Allows for chance in a rate of random events. `countA` and `countB` say how many events each run had. */
export function arrivalChange(change: MeasureChange, countA: number, countB: number): MeasureChange {
  const { before, after, outcome } = change;
  if (before === null || after === null || outcome === 'same') return change;
  const spread = SIGMAS * Math.sqrt(before ** 2 / Math.max(1, countA) + after ** 2 / Math.max(1, countB));
  return Math.abs(after - before) > spread ? change : { ...change, outcome: 'noise' };
}
