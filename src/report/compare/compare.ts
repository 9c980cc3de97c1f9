import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Plan } from '../../profile/plan/plan.js';
import { readRun } from '../../results/log/read-run.js';
import { sizeOf } from '../../results/search/capacity.js';
import { holdsLog, isFile } from '../../results/log/run-directory.js';
import { summarise, type Summary } from '../../results/summary.js';
import { errorsIn, lostIn } from '../../results/totals/counts.js';
import type { RunTotals } from '../../results/totals/run-totals.js';
import { Totals, type CallFigures } from '../../results/totals/totals.js';
import type { Judgement, Verdict } from '../../results/verdict/verdict.js';
import { reasonsOf } from '../../results/verdict/verdict-rules.js';
import { formatShare } from '../../support/format.js';
import { UsageError } from '../../support/usage-error.js';
import { formatFigure } from '../wording.js';
import { loadDifferences } from './load-differences.js';
import {
  arrivalChange,
  latencyChanges,
  MIN_SAMPLES,
  rateChange,
  shareChange,
  type Limits,
  type MeasureChange,
  type Share,
} from './measures.js';
import { describeNoise, joinChanges } from './noise.js';

function regressionsIn(subject: string, changes: MeasureChange[]): string[] {
  const lost = changes.some(({ outcome }) => outcome === 'lost') ? [`${subject}: A has data, and B has none.`] : [];
  const worse = changes
    .filter(({ outcome }) => outcome === 'worse')
    .map(
      ({ measure, unit, before, after }) =>
        `${measure} went from ${formatFigure(before, unit)} to ${formatFigure(after, unit)}`,
    );
  return worse.length > 0 ? [...lost, `${subject}: ${worse.join('; ')}.`] : lost;
}

/** `doubt` says why finding no regression would prove nothing. */
function reasonsFor(
  subjects: [name: string, changes: MeasureChange[]][],
  newFailures: string[],
  doubt: string | undefined,
  { tolerance }: Limits,
): Judgement {
  const reasons = [...subjects.flatMap(([name, changes]) => regressionsIn(name, changes)), ...newFailures];
  if (reasons.length > 0) return { verdict: 'fail', reasons };
  if (doubt) return { verdict: 'inconclusive', reasons: [doubt] };
  return { verdict: 'pass', reasons: [`B is no worse than A, within the tolerance of ${formatShare(tolerance)}.`] };
}

const COMPARISON_FORMAT_VERSION = 1;
const MAX_RUNS = 50;
const TOO_LITTLE_DATA = 'The two runs have too little data to tell whether B is worse.';
export const DEFAULT_LIMITS: Limits = { tolerance: 0.1, noiseMs: 0.25 };

export interface Comparison extends Limits {
  formatVersion: number;
  /** `fail` is a regression, and `inconclusive` is none in data that cannot rule one out. */
  verdict: Verdict;
  reasons: string[];
  warnings: string[];
  /** What is known of the noise between runs, in a sentence. */
  noise: string;
  runs: (Pick<Summary, 'profile' | 'target' | 'startedAt' | 'verdict'> & { path: string; side: 'A' | 'B' })[];
  overall: MeasureChange[];
  procedures: Record<string, MeasureChange[]>;
  /** The list is empty if neither run had calls. */
  calls: MeasureChange[];
  /** The list is empty unless both runs had a trunk peer. */
  trunkCalls: MeasureChange[];
}

interface Side {
  path: string;
  run: RunTotals;
  summary: Summary;
}

function sharesOf({ all }: Totals): Record<'timeouts' | 'errors', Share> {
  return { timeouts: [lostIn(all), all.sent], errors: [errorsIn(all), all.sent] };
}

function requestChanges(limits: Limits, a = new Totals(), b = new Totals()): MeasureChange[] {
  const [sharesA, sharesB] = [sharesOf(a), sharesOf(b)];
  // A rare procedure of a mix may well not be drawn at all.
  const isChance = sharesB.timeouts[1] === 0 && (a.timings.latency?.count ?? 0) < MIN_SAMPLES;
  return [
    ...latencyChanges(a.timings.latency, b.timings.latency, limits).map((change): MeasureChange =>
      change.outcome === 'lost' && isChance ? { ...change, outcome: 'noise' } : change,
    ),
    // Instant refusals would otherwise hide that the answers have become slower.
    ...(a.measured.rejected + b.measured.rejected > 0 && a.measured.answered > 0 && b.measured.answered > 0
      ? latencyChanges(a.answeredLatency(), b.answeredLatency(), limits, 'answered ').filter(
          ({ outcome }) => outcome !== 'lost',
        )
      : []),
    shareChange('timeouts', sharesA.timeouts, sharesB.timeouts, limits),
    shareChange('errors', sharesA.errors, sharesB.errors, limits),
  ];
}

/** Two searches try different rates and overload the target on purpose, so only their results compare. */
function capacityChange({ capacity: a }: Summary, { capacity: b }: Summary, limits: Limits): MeasureChange {
  const sized = rateChange('capacity', a && sizeOf(a), b && sizeOf(b), limits);
  const change: MeasureChange = a?.of === 'gateways' ? { ...sized, unit: 'count' } : sized;
  if (a?.of !== b?.of) return { ...change, outcome: 'no-data' };
  if (b?.outcome === 'none' || change.outcome === 'no-data') return change;
  if (change.outcome === 'lost') return { ...change, outcome: 'no-data' };
  if (change.outcome === 'same') return change;
  // The lower of the two counts as lower only if a trial failed below the other.
  const [lower, higher] = change.outcome === 'worse' ? [b!, a!] : [a!, b!];
  if (lower.upperBound === null) return { ...change, outcome: 'no-data' };
  return lower.upperBound <= sizeOf(higher)! ? change : { ...change, outcome: 'noise' };
}

function overallChanges(a: Side, b: Side, limits: Limits): MeasureChange[] {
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

/** A run from before calls were counted has no data on them. */
function callChanges(
  { run: runA, summary: { calls: a } }: Side,
  { run: runB, summary: { calls: b } }: Side,
  limits: Limits,
): MeasureChange[] {
  if (!a || !b || a.attempts + b.attempts === 0) return [];
  const failures = ({ failed, expectedFailures, attempts }: CallFigures): Share => [
    failed - expectedFailures,
    attempts,
  ];
  return [
    arrivalChange(rateChange('attempts', a.perSecond, b.perSecond, limits), a.attempts, b.attempts),
    shareChange('failed', failures(a), failures(b), limits),
    // Neither more nor fewer erlangs are better in themselves: a call that is left behind adds to them too.
    { measure: 'erlangs', unit: 'erlangs', before: a.erlangs, after: b.erlangs, outcome: 'no-data' },
    ...latencyChanges(runA.calls!.setup, runB.calls!.setup, limits, 'set-up '),
  ];
}

function trunkChanges(runA: RunTotals, runB: RunTotals, limits: Limits): MeasureChange[] {
  const [a, b] = [runA.trunkCalls, runB.trunkCalls];
  if (!a || !b) return [];
  const [before, after] = [a.figures(runA.stagesMs), b.figures(runB.stagesMs)];
  const joining = (name: string, prefix: string): MeasureChange[] =>
    latencyChanges(runA.reactions.get(name), runB.reactions.get(name), limits, prefix);
  return [
    arrivalChange(rateChange('attempts', before.perSecond, after.perSecond, limits), before.attempts, after.attempts),
    shareChange('failed', [a.unexpectedFailures, before.attempts], [b.unexpectedFailures, after.attempts], limits),
    ...latencyChanges(a.postDial, b.postDial, limits, 'post-dial '),
    ...joining('iamToAdd', 'IAM to Add '),
    ...joining('relToSubtract', 'REL to Subtract '),
  ];
}

/** A run that fails where the baseline did not, or by a rule that the baseline kept, is a regression whatever its figures. */
function newFailures({ summary: a }: Side, { summary: b }: Side): string[] {
  if (b.verdict !== 'fail') return [];
  if (a.verdict === 'pass') return [`A passed, and B failed: ${b.reasons[0]}`];
  const kept = a.rules.filter(({ outcome }) => outcome === 'pass').map(({ name }) => name);
  const broken = reasonsOf(
    b.rules.filter(({ name }) => kept.includes(name)),
    'fail',
  );
  return a.verdict === 'fail' ? broken.map((reason) => `B breaks a rule that A kept: ${reason}`) : [];
}

function warningsAbout({ summary: { verdict, reasons } }: Side, name: string): string[] {
  return verdict === 'pass' ? [] : [`${name} ${verdict === 'fail' ? 'failed' : 'is inconclusive'}: ${reasons[0]}`];
}

function doubtAboutSearches({ outcome }: MeasureChange, a: Side, b: Side): string | undefined {
  if (outcome === 'no-data') return TOO_LITTLE_DATA;
  return a.summary.verdict === 'inconclusive' && b.summary.verdict === 'fail'
    ? 'B failed, and A is inconclusive.'
    : undefined;
}

/** The figures of an inconclusive run are partly the generator's, or cover only a part of the load. */
function doubtAboutLoads(a: Side, b: Side): string | undefined {
  if ([a, b].some(({ summary }) => (summary.latencyMs?.count ?? 0) < MIN_SAMPLES)) return TOO_LITTLE_DATA;
  const [name] = Object.entries({ B: b, A: a }).find(([, { summary }]) => summary.verdict === 'inconclusive') ?? [];
  return name && `No regression shows, but run ${name} is inconclusive, so its figures cannot rule one out.`;
}

/** What one run of A and one of B show. */
interface Pair extends Pick<Comparison, 'overall' | 'procedures' | 'calls' | 'trunkCalls'> {
  newFailures: string[];
  doubt: string | undefined;
}

function comparePair(a: Side, b: Side, limits: Limits): Pair {
  const areSearches = a.summary.capacity !== null && b.summary.capacity !== null;
  const overall = areSearches ? [capacityChange(a.summary, b.summary, limits)] : overallChanges(a, b, limits);
  return {
    overall,
    procedures: areSearches ? {} : procedureChanges(a, b, limits),
    calls: areSearches ? [] : callChanges(a, b, limits),
    trunkCalls: areSearches ? [] : trunkChanges(a.run, b.run, limits),
    newFailures: newFailures(a, b),
    doubt: areSearches ? doubtAboutSearches(overall[0]!, a, b) : doubtAboutLoads(a, b),
  };
}

/** Joins the pairs of `n` runs of A and `m` of B. A failure in only some runs of B leaves the question open. */
function joinPairs(pairs: Pair[], n: number, m: number, limits: Limits): Pair {
  if (pairs.length === 1) return pairs[0]!;
  const joined = (changesOf: (pair: Pair) => MeasureChange[] | undefined): MeasureChange[] => {
    const lists = pairs.map((pair) => changesOf(pair) ?? []);
    return [...new Set(lists.flat().map(({ measure }) => measure))].map((name) =>
      joinChanges(
        lists.map((list) => list.find(({ measure }) => measure === name)),
        n,
        m,
        limits,
      ),
    );
  };
  const names = [...new Set(pairs.flatMap(({ procedures }) => Object.keys(procedures)))].sort();
  const [failing, doubtful] = [pairs.filter((pair) => pair.newFailures.length > 0), pairs.filter(({ doubt }) => doubt)];
  const sometimes = failing[0] && `In ${failing.length} of ${pairs.length} pairs of runs, ${failing[0].newFailures[0]}`;
  return {
    overall: joined((pair) => pair.overall),
    procedures: Object.fromEntries(names.map((name) => [name, joined((pair) => pair.procedures[name])])),
    calls: joined((pair) => pair.calls),
    trunkCalls: joined((pair) => pair.trunkCalls),
    newFailures: 2 * failing.length > pairs.length ? failing[0]!.newFailures : [],
    doubt: sometimes ?? (2 * doubtful.length >= pairs.length ? doubtful[0]!.doubt : undefined),
  };
}

/** Expands each directory that holds no run itself into the runs that it holds. */
function runsIn(paths: string | string[]): string[] {
  const runs = [paths].flat().flatMap((path) => {
    const isFolder = existsSync(path) && !isFile(path) && !holdsLog(path);
    const inside = isFolder
      ? readdirSync(path)
          .map((name) => join(path, name))
          .filter(holdsLog)
          .sort()
      : [];
    return inside.length > 0 ? inside : [path];
  });
  const twice = runs.find((path, index) => runs.findIndex((each) => resolve(each) === resolve(path)) < index);
  if (twice) throw new UsageError(`${twice} is given twice on one side, which would hide the noise`);
  if (runs.length > MAX_RUNS) throw new UsageError(`a side can have up to ${MAX_RUNS} runs, and has ${runs.length}`);
  return runs;
}

/** Tells how the runs of B differ from those of the baseline A. A path is a run, its run.pb, or a directory of runs. */
export async function compareRuns(
  givenA: string | string[],
  givenB: string | string[],
  options: Partial<Limits> & { signal?: AbortSignal } = {},
): Promise<Comparison> {
  const { tolerance = DEFAULT_LIMITS.tolerance, noiseMs = DEFAULT_LIMITS.noiseMs, signal } = options;
  const limits = { tolerance, noiseMs };
  const paths = { A: runsIn(givenA), B: runsIn(givenB) };
  const [n, m] = [paths.A.length, paths.B.length];
  const runs: Comparison['runs'] = [];
  const [differences, warnings] = [new Set<string>(), [] as string[]];
  let baseline: Plan | undefined;
  const read = async (side: 'A' | 'B', index: number): Promise<Side> => {
    const path = paths[side][index % paths[side].length]!;
    const run = await readRun(path, { signal });
    if (run.fuzz) throw new UsageError(`${path} holds a fuzz run, and compare is for load runs and capacity searches`);
    const read = { path, run, summary: summarise(run) };
    if (index >= paths[side].length) return read;
    const { profile, target, startedAt, verdict } = read.summary;
    const name = paths[side].length > 1 ? path : side;
    runs.push({ path, side, profile, target, startedAt, verdict });
    for (const warning of loadDifferences((baseline ??= run.plan), run.plan, [n > 1 ? paths.A[0]! : 'A', name]))
      differences.add(warning);
    warnings.push(...warningsAbout(read, name));
    return read;
  };
  // Only two runs are in memory at a time.
  const pairs: Pair[] = [];
  for (let index = 0; index < Math.max(n, m); index++)
    pairs.push(comparePair(await read('A', index), await read('B', index), limits));
  const { overall, procedures, calls, trunkCalls, newFailures: failures, doubt } = joinPairs(pairs, n, m, limits);
  return {
    formatVersion: COMPARISON_FORMAT_VERSION,
    ...reasonsFor(
      [['overall', overall], ...Object.entries(procedures), ['calls', calls], ['trunk calls', trunkCalls]],
      failures,
      doubt,
      limits,
    ),
    warnings: [...differences, ...warnings],
    noise: describeNoise(n, m),
    ...limits,
    runs: runs.sort((a, b) => a.side.localeCompare(b.side)),
    overall,
    procedures,
    calls,
    trunkCalls,
  };
}
