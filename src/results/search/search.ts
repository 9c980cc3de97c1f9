// The logic of the capacity search. What comes next depends on the trials so far alone, so a log can be judged again.
import type { SearchSettings } from '../../profile/schema/capacity.js';
import type { Percentiles } from '../totals/histogram.js';
import type { ThresholdResult } from '../verdict/threshold-result.js';
import type { RuleResult, Verdict } from '../verdict/verdict.js';

export interface Step {
  /** `admit` tries only the gateways that have never registered. It is recorded if none gets in, and ends the search. */
  phase: 'grow' | 'bisect' | 'confirm' | 'admit';
  /** The offered rate, in transactions or call attempts a second. */
  rate: number;
  /** In a search for the number of gateways, this many take part. */
  gateways?: number;
}

export interface Tried extends Step {
  /** A trial is inconclusive if the generator could not keep up. */
  verdict: Verdict;
  /** The gateways that were registered at its end. An older log has no such count. */
  registered?: number;
}

export interface CapacityLimit {
  /** `rule` is any other rule or threshold. `ceiling` is the highest load that the search may try. */
  kind: 'gateways' | 'errors' | 'timeouts' | 'calls' | 'latency' | 'queue' | 'rule' | 'generator' | 'ceiling';
  /** The cause in words, which may quote the peer. */
  detail: string;
}

/** One load that the search tried. */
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
  /** What gave out, if the trial did not pass. */
  limit?: CapacityLimit;
}

const GROWTH = 2;
const DESCENT = 4;
/** Where the generator gives out says nothing about the target, so little time is spent on finding it. */
const GENERATOR_PRECISION = 0.15;

/** Each gateway sends this many requests a second in a search for their number, unless the profile says otherwise. */
const PER_GATEWAY = 0.1;
/** The generator may just have been held up for a moment. A search for gateways has a hundred trials in which that can happen. */
const INCONCLUSIVE_TRIES = { rate: 2, gateways: 4 };

/** The figure that the search varies: the number of gateways, or else the rate. */
export function loadOf({ rate, gateways }: Step): number {
  return gateways ?? rate;
}

export function stepAt(phase: Step['phase'], load: number, { of, perGateway = PER_GATEWAY }: SearchSettings): Step {
  if (of !== 'gateways') return { phase, rate: load };
  return { phase, rate: Number((Math.round(load) * perGateway).toPrecision(10)), gateways: Math.round(load) };
}

export interface Bracket<Each> {
  /** The trial of the highest load that passed below `upper`. Once one has been confirmed, only those count. */
  lower: Each | undefined;
  /** The last trial of the lowest load that did not pass. */
  upper: Each | undefined;
}

/** Gives the last trial of each load, from the lowest up. */
export function latestByLoad<Each extends Tried>(trials: readonly Each[]): Each[] {
  const latest = new Map(trials.filter(({ phase }) => phase !== 'admit').map((trial) => [loadOf(trial), trial]));
  return [...latest.values()].sort((a, b) => loadOf(a) - loadOf(b));
}

export function bracketOf<Each extends Tried>(trials: readonly Each[]): Bracket<Each> {
  const latest = latestByLoad(trials);
  const upper = latest.find(({ verdict }) => verdict !== 'pass');
  const passed = latest.filter((trial) => !upper || loadOf(trial) < loadOf(upper));
  return { lower: passed.findLast(({ phase }) => phase === 'confirm') ?? passed.at(-1), upper };
}

/** Rounds to the digits that reports show, so that no two trials look alike. */
function rounded(load: number, { of }: SearchSettings): number {
  return of === 'gateways' ? Math.round(load) : Number(load.toPrecision(load < 1000 ? 3 : 4));
}

/** A target may keep what it holds for a gateway that has left, so their number grows only by the precision. */
function grown(load: number, settings: SearchSettings): number {
  if (settings.of !== 'gateways') return rounded(GROWTH * load, settings);
  return Math.max(load + 1, Math.floor(load * (1 + settings.precision)));
}

function precisionBelow({ verdict }: Tried, { precision }: SearchSettings): number {
  return verdict === 'inconclusive' ? Math.max(precision, GENERATOR_PRECISION) : precision;
}

/** Gives a load between the bounds, or undefined if they are close enough. */
function between(lower: Tried, upper: Tried, settings: SearchSettings): number | undefined {
  const [low, high] = [loadOf(lower), loadOf(upper)];
  // A target that is full has shown how many gateways it takes.
  const { registered = 0 } = upper;
  if (upper.gateways !== undefined && registered > low && registered < high) return registered;
  const load = rounded(Math.sqrt(low * high), settings);
  return high > low * (1 + precisionBelow(upper, settings)) && load > low && load < high ? load : undefined;
}

type Next = [phase: Step['phase'], load: number] | undefined;

/** After a long trial has failed, short ones are not trusted. Only long ones follow, each further down than the last. */
function afterConfirming(trials: readonly Tried[], upper: Tried, settings: SearchSettings): Next {
  const long = trials.filter(({ phase }) => phase === 'confirm');
  const { lower } = bracketOf(long);
  if (lower) {
    const load = between(lower, upper, settings);
    return load === undefined ? undefined : ['confirm', load];
  }
  const high = loadOf(upper);
  if (high <= settings.minRate) return undefined;
  const failures = new Set(long.map(loadOf)).size;
  const step = Math.min(0.9 * precisionBelow(upper, settings) * 3 ** (failures - 1), DESCENT - 1);
  const least = high > 100 || upper.gateways !== undefined ? 1 : 0.1;
  return ['confirm', Math.max(settings.minRate, rounded(Math.min(high / (1 + step), high - least), settings))];
}

function next(trials: readonly Tried[], settings: SearchSettings): Next {
  const { startRate, minRate, maxRate } = settings;
  const { lower, upper } = bracketOf(trials);
  if (!upper) {
    if (!lower) return ['grow', Math.min(Math.max(startRate, minRate), maxRate)];
    if (loadOf(lower) < maxRate) return ['grow', Math.min(grown(loadOf(lower), settings), maxRate)];
    return lower.phase === 'confirm' ? undefined : ['confirm', loadOf(lower)];
  }
  const [high, isLong] = [loadOf(upper), upper.phase === 'confirm'];
  const alike = trials.filter((trial) => loadOf(trial) === high && (trial.phase === 'confirm') === isLong);
  const tries = INCONCLUSIVE_TRIES[upper.gateways === undefined ? 'rate' : 'gateways'];
  if (upper.verdict === 'inconclusive' && alike.length < tries) return [upper.phase, high];
  if (isLong) return afterConfirming(trials, upper, settings);
  if (!lower && high > minRate) return ['grow', Math.max(minRate, rounded(high / DESCENT, settings))];
  const load = lower && between(lower, upper, settings);
  if (load !== undefined) return ['bisect', load];
  // One stray failure would have drawn every later trial up to itself, so the upper bound has to fail twice.
  if (alike.length < 2) return ['bisect', high];
  return !lower || lower.phase === 'confirm' ? undefined : ['confirm', loadOf(lower)];
}

/** Gives the next trial, or undefined once the search is over. */
export function nextStep(trials: readonly Tried[], settings: SearchSettings): Step | undefined {
  const step = trials.at(-1)?.phase === 'admit' ? undefined : next(trials, settings);
  return step && stepAt(...step, settings);
}
