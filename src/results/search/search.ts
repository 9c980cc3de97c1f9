// The logic of the capacity search. What comes next depends on the trials so far alone, so a log can be judged again.
import type { SearchSettings } from '../../profile/schema/capacity.js';
import type { Percentiles } from '../totals/histogram.js';
import type { ThresholdResult } from '../verdict/threshold-result.js';
import type { RuleResult, Verdict } from '../verdict/verdict.js';

export interface Step {
  phase: 'grow' | 'bisect' | 'confirm';
  /** The offered rate, in transactions a second. */
  rate: number;
}

export interface Tried extends Step {
  /** A trial is inconclusive if the generator could not keep up. */
  verdict: Verdict;
}

/** One rate that the search tried. */
export interface Trial extends Tried {
  /** Time counts from the start of the run. */
  startSeconds: number;
  seconds: number;
  reasons: string[];
  answeredPerSecond: number | null;
  latencyMs: Percentiles | null;
  timeoutShare: number;
  errorShare: number;
  /** The share of the time in which the busiest worker was busy. */
  busyShare: number | null;
  thresholds: ThresholdResult[];
  /** The rules that the trial broke. An older log has no such list. */
  brokenRules?: RuleResult[];
}

const GROWTH = 2;
const DESCENT = 4;
/** Where the generator gives out says nothing about the target, so little time is spent on finding it. */
const GENERATOR_PRECISION = 0.15;

export interface Bracket<Each> {
  /** The trial of the highest rate that passed below `upper`. Once one has been confirmed, only those count. */
  lower: Each | undefined;
  /** The last trial of the lowest rate that did not pass. */
  upper: Each | undefined;
}

/** Gives the last trial of each rate, from the lowest rate up. */
export function latestByRate<Each extends Tried>(trials: readonly Each[]): Each[] {
  return [...new Map(trials.map((trial) => [trial.rate, trial])).values()].sort((a, b) => a.rate - b.rate);
}

export function bracketOf<Each extends Tried>(trials: readonly Each[]): Bracket<Each> {
  const latest = latestByRate(trials);
  const upper = latest.find(({ verdict }) => verdict !== 'pass');
  const passed = latest.filter(({ rate }) => rate < (upper?.rate ?? Infinity));
  return { lower: passed.findLast(({ phase }) => phase === 'confirm') ?? passed.at(-1), upper };
}

/** Rounds to the digits that reports show, so that no two trials look alike. */
function rounded(rate: number): number {
  return Number(rate.toPrecision(rate < 1000 ? 3 : 4));
}

function precisionBelow({ verdict }: Tried, { precision }: SearchSettings): number {
  return verdict === 'inconclusive' ? Math.max(precision, GENERATOR_PRECISION) : precision;
}

/** Gives a rate between the bounds, or undefined if they are close enough. */
function between(lower: Tried, upper: Tried, settings: SearchSettings): number | undefined {
  const rate = rounded(Math.sqrt(lower.rate * upper.rate));
  const isWide = upper.rate > lower.rate * (1 + precisionBelow(upper, settings));
  return isWide && rate > lower.rate && rate < upper.rate ? rate : undefined;
}

/** After a long trial has failed, short ones are not trusted. Only long ones follow, each further down than the last. */
function afterConfirming(trials: readonly Tried[], upper: Tried, settings: SearchSettings): Step | undefined {
  const long = trials.filter(({ phase }) => phase === 'confirm');
  const { lower } = bracketOf(long);
  if (lower) {
    const rate = between(lower, upper, settings);
    return rate === undefined ? undefined : { phase: 'confirm', rate };
  }
  if (upper.rate <= settings.minRate) return undefined;
  const failures = new Set(long.map(({ rate }) => rate)).size;
  const step = Math.min(0.9 * precisionBelow(upper, settings) * 3 ** (failures - 1), DESCENT - 1);
  const rate = rounded(Math.min(upper.rate / (1 + step), upper.rate - (upper.rate > 100 ? 1 : 0.1)));
  return { phase: 'confirm', rate: Math.max(settings.minRate, rate) };
}

/** Gives the next trial, or undefined once the search is over. */
export function nextStep(trials: readonly Tried[], settings: SearchSettings): Step | undefined {
  const { startRate, minRate, maxRate } = settings;
  const { lower, upper } = bracketOf(trials);
  if (!upper) {
    if (!lower) return { phase: 'grow', rate: Math.min(Math.max(startRate, minRate), maxRate) };
    if (lower.rate < maxRate) return { phase: 'grow', rate: Math.min(rounded(GROWTH * lower.rate), maxRate) };
    return lower.phase === 'confirm' ? undefined : { phase: 'confirm', rate: lower.rate };
  }
  const isLong = upper.phase === 'confirm';
  const alike = trials.filter(({ rate, phase }) => rate === upper.rate && (phase === 'confirm') === isLong);
  // The generator may just have been held up for a moment.
  if (upper.verdict === 'inconclusive' && alike.length < 2) return { phase: upper.phase, rate: upper.rate };
  if (isLong) return afterConfirming(trials, upper, settings);
  if (!lower && upper.rate > minRate) return { phase: 'grow', rate: Math.max(minRate, rounded(upper.rate / DESCENT)) };
  const rate = lower && between(lower, upper, settings);
  if (rate !== undefined) return { phase: 'bisect', rate };
  // One stray failure would have drawn every later trial up to itself, so the upper bound has to fail twice.
  if (alike.length < 2) return { phase: 'bisect', rate: upper.rate };
  return !lower || lower.phase === 'confirm' ? undefined : { phase: 'confirm', rate: lower.rate };
}
