import { errorsIn, lostIn } from '../../results/counts.js';
import { readRun } from '../../results/read-run.js';
import type { RunTotals } from '../../results/run-totals.js';
import { summarise, type Summary } from '../../results/summary.js';
import { Totals } from '../../results/totals.js';
import type { Verdict } from '../../results/verdict.js';
import { UsageError } from '../../support/usage-error.js';
import { loadDifferences } from './load-differences.js';
import { latencyChanges, MIN_SAMPLES, rateChange, shareChange } from './measures.js';
import type { Change, Limits, Share } from './measures.js';
import { reasonsFor } from './reasons.js';

const COMPARISON_FORMAT_VERSION = 1;
const TOO_LITTLE_DATA = 'The two runs have too little data to tell whether B is worse.';
export const DEFAULT_LIMITS: Limits = { tolerance: 0.1, noiseMs: 0.25 };

export interface Comparison extends Limits {
  formatVersion: number;
  /** `fail` is a regression, and `inconclusive` is none in data that cannot rule one out. */
  verdict: Verdict;
  reasons: string[];
  warnings: string[];
  runs: (Pick<Summary, 'profile' | 'target' | 'startedAt' | 'verdict'> & { path: string })[];
  overall: Change[];
  procedures: Record<string, Change[]>;
}

interface Side {
  path: string;
  run: RunTotals;
  summary: Summary;
}

function sharesOf({ all }: Totals): Record<'timeouts' | 'errors', Share> {
  return { timeouts: [lostIn(all), all.sent], errors: [errorsIn(all), all.sent] };
}

function requestChanges(limits: Limits, a = new Totals(), b = new Totals()): Change[] {
  const [sharesA, sharesB] = [sharesOf(a), sharesOf(b)];
  // A rare procedure of a mix may well not be drawn at all.
  const isChance = sharesB.timeouts[1] === 0 && (a.timings.latency?.count ?? 0) < MIN_SAMPLES;
  return [
    ...latencyChanges(a.timings.latency, b.timings.latency, limits).map((change): Change =>
      change.outcome === 'lost' && isChance ? { ...change, outcome: 'noise' } : change,
    ),
    shareChange('timeouts', sharesA.timeouts, sharesB.timeouts, limits),
    shareChange('errors', sharesA.errors, sharesB.errors, limits),
  ];
}

/** Two searches try different rates and overload the target on purpose, so only their results compare. */
function capacityChange({ capacity: a }: Summary, { capacity: b }: Summary, limits: Limits): Change {
  const change = rateChange('capacity', a?.rate ?? null, b?.rate ?? null, limits);
  if (b?.outcome === 'none' || change.outcome === 'no-data') return change;
  if (change.outcome === 'lost') return { ...change, outcome: 'no-data' };
  if (change.outcome === 'same') return change;
  // The lower of the two counts as lower only if a trial failed below the other.
  const [lower, higher] = change.outcome === 'worse' ? [b!, a!] : [a!, b!];
  if (lower.upperBound === null) return { ...change, outcome: 'no-data' };
  return lower.upperBound <= higher.rate! ? change : { ...change, outcome: 'noise' };
}

function overallChanges(a: Side, b: Side, limits: Limits): Change[] {
  const missing = ({ summary: { gateways } }: Side): Share => [
    gateways.started - gateways.registered,
    gateways.started,
  ];
  const isClosedLoop = a.summary.closedLoop && b.summary.closedLoop;
  return [
    ...requestChanges(limits, a.run.overall, b.run.overall),
    shareChange('gateways lost', missing(a), missing(b), limits),
    ...(isClosedLoop
      ? [rateChange('throughput', a.summary.answeredPerSecond, b.summary.answeredPerSecond, limits)]
      : []),
  ];
}

function procedureChanges({ run: a }: Side, { run: b }: Side, limits: Limits): Comparison['procedures'] {
  const sentIn = ({ procedures }: RunTotals): string[] =>
    [...procedures].filter(([, totals]) => totals.all.sent > 0).map(([name]) => name);
  const names = [...new Set([...sentIn(a), ...sentIn(b)])].sort();
  return Object.fromEntries(
    names.map((name) => [name, requestChanges(limits, a.procedures.get(name), b.procedures.get(name))]),
  );
}

function warningsAbout({ summary: { verdict, reasons } }: Side, name: string): string[] {
  return verdict === 'pass' ? [] : [`${name} ${verdict === 'fail' ? 'failed' : 'is inconclusive'}: ${reasons[0]}`];
}

function doubtAboutSearches({ outcome }: Change): string | undefined {
  return outcome === 'no-data' ? TOO_LITTLE_DATA : undefined;
}

/** The figures of an inconclusive run are partly the generator's, or cover only a part of the load. */
function doubtAboutLoads(a: Side, b: Side): string | undefined {
  if ([a, b].some(({ summary }) => (summary.latencyMs?.count ?? 0) < MIN_SAMPLES)) return TOO_LITTLE_DATA;
  const [name] = Object.entries({ B: b, A: a }).find(([, { summary }]) => summary.verdict === 'inconclusive') ?? [];
  return name && `No regression shows, but run ${name} is inconclusive, so its figures cannot rule one out.`;
}

function compareSides(a: Side, b: Side, limits: Limits): Comparison {
  const areSearches = a.summary.capacity !== null && b.summary.capacity !== null;
  const overall = areSearches ? [capacityChange(a.summary, b.summary, limits)] : overallChanges(a, b, limits);
  const procedures = areSearches ? {} : procedureChanges(a, b, limits);
  const doubt = areSearches ? doubtAboutSearches(overall[0]!) : doubtAboutLoads(a, b);
  return {
    formatVersion: COMPARISON_FORMAT_VERSION,
    ...reasonsFor(overall, procedures, doubt, limits),
    warnings: [...loadDifferences(a.run.plan, b.run.plan), ...warningsAbout(a, 'A'), ...warningsAbout(b, 'B')],
    ...limits,
    runs: [a, b].map(({ path, summary: { profile, target, startedAt, verdict } }) => ({
      path,
      profile,
      target,
      startedAt,
      verdict,
    })),
    overall,
    procedures,
  };
}

/** How run B differs from the baseline A. Each is a run's directory or its run.pb. */
export async function compareRuns(
  pathA: string,
  pathB: string,
  options: Partial<Limits> & { signal?: AbortSignal } = {},
): Promise<Comparison> {
  const { tolerance = DEFAULT_LIMITS.tolerance, noiseMs = DEFAULT_LIMITS.noiseMs, signal } = options;
  const read = async (path: string): Promise<Side> => {
    const run = await readRun(path, { signal });
    if (run.fuzz) throw new UsageError(`${path} holds a fuzz run, and compare is for load runs and capacity searches`);
    return { path, run, summary: summarise(run) };
  };
  return compareSides(await read(pathA), await read(pathB), { tolerance, noiseMs });
}
