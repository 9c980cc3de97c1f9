import type { Searched, SearchSettings } from '../../profile/schema/capacity.js';
import type { Rule } from '../../profile/schema/threshold-rule.js';
import { VERDICT_RULES, type VerdictRule } from '../../profile/schema/thresholds.js';
import { counted, formatCount, formatNumber } from '../../support/format.js';
import type { RunTotals } from '../totals/run-totals.js';
import type { FullJudgement } from '../verdict/judge-load.js';
import { resultOf, type ThresholdResult } from '../verdict/threshold-result.js';
import { unfinished, type EarlyEnd, type RuleResult } from '../verdict/verdict.js';
import { checkRules, reasonsOf } from '../verdict/verdict-rules.js';
import { bracketOf, latestByLoad, loadOf, nextStep, type CapacityLimit, type Trial } from './search.js';

export interface Capacity {
  of: Searched;
  /** `atLeast`: the generator or the highest load allowed ended the search. `none`: no load can pass. */
  outcome: 'found' | 'atLeast' | 'none' | 'unfinished';
  /** The rate and the registered gateways of the highest load that met the thresholds, which is also the lower bound. */
  rate: number | null;
  gateways: number | null;
  /** In a search for calls, this is `rate` as call attempts in the busy hour. */
  bhca: number | null;
  /** The lowest load above that which failed: a number of gateways in a search for those, and otherwise a rate. */
  upperBound: number | null;
  /** What gave out first. */
  limit: CapacityLimit | null;
  /** The longer trial passed at the lower bound. */
  confirmed: boolean;
  /** The wanted gap between the bounds, as a share of the lower one. */
  precision: number;
  /** The trials are in the order in which they ran. Sorted by load, they give the curve of latency against load. */
  trials: Trial[];
}

/** A target may not break these at any rate, so they are checked over the whole search. */
const SEARCH_RULES: readonly VerdictRule[] = [
  'target-exit',
  'wrong-reply',
  'undecodable',
  'wrong-request',
  'unsupported-request',
  'unreleased-call',
  'failing-gateway',
  'failing-procedure',
];
/** Overload can break these rules, so a trial that breaks one only marks the limit. */
export const TRIAL_RULES = VERDICT_RULES.filter((name) => !SEARCH_RULES.includes(name) || name === 'failing-procedure');

function outcomeOf(isConfirmed: boolean, hasFailed: boolean): Capacity['outcome'] {
  if (isConfirmed) return hasFailed ? 'found' : 'atLeast';
  return hasFailed ? 'none' : 'unfinished';
}

export function capacityOf(trials: Trial[], settings: SearchSettings): Capacity {
  const { of = 'rate', precision } = settings;
  const full = trials.find(({ phase }) => phase === 'admit');
  // The trials of a target that is full passed or failed by which gateways they reached, and not by their rate.
  const { lower, upper } = full ? { lower: undefined, upper: full } : bracketOf(trials);
  const isOver = nextStep(trials, settings) === undefined;
  const confirmed = lower?.phase === 'confirm';
  const failed = full ? undefined : latestByLoad(trials).find(({ verdict }) => verdict === 'fail');
  const ceiling: CapacityLimit = { kind: 'ceiling', detail: 'nothing, up to the highest load allowed' };
  return {
    of,
    outcome: isOver ? outcomeOf(confirmed, upper?.verdict === 'fail') : 'unfinished',
    rate: lower?.rate ?? null,
    gateways: lower?.gateways ?? (full ?? lower)?.registered ?? null,
    bhca: lower && of === 'calls' ? Math.round(3600 * lower.rate) : null,
    upperBound: failed ? loadOf(failed) : null,
    limit: upper ? (upper.limit ?? null) : isOver ? ceiling : null,
    confirmed,
    precision,
    trials,
  };
}

/** The lower bound, in the unit of the search. */
export function sizeOf({ of, rate, gateways }: Capacity): number | null {
  return of === 'gateways' ? gateways : rate;
}

export function describeLoad(of: Searched, load: number): string {
  if (of === 'gateways') return counted(load, 'gateway');
  const rate = formatNumber(load);
  return of === 'rate'
    ? `${rate} transactions a second`
    : `${rate} call attempts a second (${formatCount(3600 * load)} BHCA)`;
}

/** Names a trial within a sentence, as in "at 200 a second". */
export function describeTrial({ rate, gateways }: Trial): string {
  return gateways === undefined ? `at ${formatNumber(rate)} a second` : `with ${counted(gateways, 'gateway')}`;
}

/** A threshold on the load itself is one on the capacity. No single trial is held to it. */
export function isOnCapacity({ metric, unit, procedure }: Rule, of: Searched | undefined): boolean {
  const isRate = metric === 'rate' || (of === 'calls' && (metric === 'callRate' || metric === 'trunkRate'));
  return metric === 'gateways' || (isRate && unit === 'perSecond' && procedure === null);
}

function findingOf(capacity: Capacity): string[] {
  const { of, outcome, upperBound, confirmed, trials } = capacity;
  const last = trials.at(-1);
  if (last?.phase === 'admit') return last.reasons;
  const { upper } = bracketOf(trials);
  const where = upper && describeTrial(upper).replace(/^./, (first) => first.toUpperCase());
  const why = upper ? [`${where}: ${upper.reasons[0]}`, ...upper.reasons.slice(1)] : [];
  const size = sizeOf(capacity);
  const [passed, noun] = [describeLoad(of, size ?? 0), of === 'gateways' ? 'number' : 'rate'];
  if (outcome === 'none') return [`Even the lowest ${noun} does not meet the thresholds.`, ...why];
  if (outcome === 'found')
    return [
      `The capacity is ${passed}: that ${noun} met the thresholds, and ${formatNumber(upperBound!)} did not.`,
      ...why,
    ];
  if (outcome === 'atLeast') {
    const cause = upper ? 'the generator gave out first' : 'the search may go no higher';
    return [`The capacity is at least ${passed}: ${cause}.`, ...why];
  }
  if (size === null) return [`No ${noun} had met the thresholds when the search ended.`, ...why];
  const above = upperBound === null ? '' : `, and ${formatNumber(upperBound)} did not`;
  return [
    `The search ended before it was done. ${passed} met the thresholds${confirmed ? '' : ' in a short trial'}${above}.`,
  ];
}

/** A target that forgets its gateways at a rate which it can bear has not done so for overload. */
function rulesOfSearch({ of, rate, trials }: Capacity, run: RunTotals): RuleResult[] {
  // A target that is full refuses gateways, or forgets others to make room.
  if (of === 'gateways' || trials.at(-1)?.phase === 'admit')
    return checkRules(
      run,
      () => false,
      SEARCH_RULES.filter((name) => !name.startsWith('failing-')),
    );
  const forgotten = trials
    .filter((trial) => trial.rate <= (rate ?? 0))
    .flatMap(({ brokenRules = [] }) => brokenRules)
    .find(({ name }) => name === 'forgotten-gateway');
  return [...checkRules(run, () => false, SEARCH_RULES), ...(forgotten ? [forgotten] : [])];
}

function checkCapacity(rule: Rule, { rate, gateways }: Capacity): ThresholdResult {
  const [value, unit] = rule.metric === 'gateways' ? [gateways, 'gateways'] : [rate, 'a second'];
  const shown = value === null ? 'has no data' : `shown is ${formatNumber(value)} ${unit}`;
  return resultOf(rule, { value, detail: `The capacity ${shown} (it must reach ${formatNumber(rule.limit)}).` });
}

/** The thresholds are those of the trial that decided. */
export function judgeCapacity(
  capacity: Capacity,
  run: RunTotals,
  { interruption, stopReason }: EarlyEnd,
): FullJudgement {
  const { of, outcome, trials } = capacity;
  const { lower, upper } = bracketOf(trials);
  const wanted = run.rules.filter((rule) => isOnCapacity(rule, of)).map((rule) => checkCapacity(rule, capacity));
  const thresholds = [...((lower ?? upper)?.thresholds ?? []), ...wanted];
  const unmet = wanted.filter(({ passed }) => !passed).map(({ detail }) => detail);
  const rules = rulesOfSearch(capacity, run);
  const [broken, doubtful] = [reasonsOf(rules, 'fail'), reasonsOf(rules, 'inconclusive')];
  const reasons = [...broken, ...doubtful, ...unmet, ...findingOf(capacity)];
  const checked = { thresholds, rules };
  if (interruption) return { verdict: 'inconclusive', reasons: [unfinished(interruption), ...reasons], ...checked };
  if (stopReason) return { verdict: 'fail', reasons: [stopReason, ...reasons], ...checked };
  if (broken.length > 0 || outcome === 'none' || (outcome === 'found' && unmet.length > 0))
    return { verdict: 'fail', reasons, ...checked };
  // When the generator gave out, the question is open unless it was only whether a given rate is reached.
  const isAnswered =
    outcome === 'found' || (outcome === 'atLeast' && unmet.length === 0 && (!upper || wanted.length > 0));
  return { verdict: isAnswered && doubtful.length === 0 ? 'pass' : 'inconclusive', reasons, ...checked };
}
