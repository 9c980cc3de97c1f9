import type { SearchSettings } from '../../profile/schema/capacity.js';
import type { Rule } from '../../profile/schema/threshold-rule.js';
import { VERDICT_RULES, type VerdictRule } from '../../profile/schema/thresholds.js';
import { formatNumber } from '../../support/format.js';
import type { RunTotals } from '../totals/run-totals.js';
import type { FullJudgement } from '../verdict/judge-load.js';
import { resultOf } from '../verdict/threshold-result.js';
import { unfinished, type EarlyEnd, type RuleResult } from '../verdict/verdict.js';
import { checkRules, reasonsOf } from '../verdict/verdict-rules.js';
import { bracketOf, latestByRate, nextStep, type Trial } from './search.js';

export interface Capacity {
  /** `atLeast`: the generator or the highest rate allowed ended the search. `none`: even the lowest rate failed. */
  outcome: 'found' | 'atLeast' | 'none' | 'unfinished';
  /** The highest rate that met the thresholds, which is also the lower bound. */
  rate: number | null;
  /** The lowest rate above `rate` that failed. */
  upperBound: number | null;
  /** The longer trial passed at `rate`. */
  confirmed: boolean;
  /** The wanted gap between the bounds, as a share of the lower one. */
  precision: number;
  /** The trials are in the order in which they ran. Sorted by rate, they give the curve of latency against load. */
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
  const { lower, upper } = bracketOf(trials);
  const isOver = nextStep(trials, settings) === undefined;
  const hasFailed = upper?.verdict === 'fail';
  const confirmed = lower?.phase === 'confirm';
  return {
    outcome: isOver ? outcomeOf(confirmed, hasFailed) : 'unfinished',
    rate: lower?.rate ?? null,
    upperBound: latestByRate(trials).find(({ verdict }) => verdict === 'fail')?.rate ?? null,
    confirmed,
    precision: settings.precision,
    trials,
  };
}

/** A threshold on the rate itself is one on the capacity. No single trial is held to it. */
export function isOnCapacity({ metric, unit, procedure }: Rule): boolean {
  return metric === 'rate' && unit === 'perSecond' && procedure === null;
}

function findingOf({ outcome, rate, upperBound, confirmed, trials }: Capacity): string[] {
  const upper = bracketOf(trials).upper;
  const why = upper ? [`At ${formatNumber(upper.rate)} a second: ${upper.reasons[0]}`, ...upper.reasons.slice(1)] : [];
  const passed = `${formatNumber(rate ?? 0)} transactions a second`;
  if (outcome === 'none') return ['Even the lowest rate does not meet the thresholds.', ...why];
  if (outcome === 'found')
    return [
      `The capacity is ${passed}: that rate met the thresholds, and ${formatNumber(upperBound!)} did not.`,
      ...why,
    ];
  if (outcome === 'atLeast') {
    const cause = upper ? 'the generator gave out first' : 'the search may go no higher';
    return [`The capacity is at least ${passed}: ${cause}.`, ...why];
  }
  if (rate === null) return ['No rate had met the thresholds when the search ended.', ...why];
  const above = upperBound === null ? '' : `, and ${formatNumber(upperBound)} did not`;
  return [
    `The search ended before it was done. ${passed} met the thresholds${confirmed ? '' : ' in a short trial'}${above}.`,
  ];
}

/** A target that forgets its gateways at a rate which it can bear has not done so for overload. */
function rulesOfSearch({ rate, trials }: Capacity, run: RunTotals): RuleResult[] {
  const forgotten = trials
    .filter((trial) => trial.rate <= (rate ?? 0))
    .flatMap(({ brokenRules = [] }) => brokenRules)
    .find(({ name }) => name === 'forgotten-gateway');
  return [...checkRules(run, () => false, SEARCH_RULES), ...(forgotten ? [forgotten] : [])];
}

/** The thresholds are those of the trial that decided. */
export function judgeCapacity(
  capacity: Capacity,
  run: RunTotals,
  { interruption, stopReason }: EarlyEnd,
): FullJudgement {
  const { outcome, rate, trials } = capacity;
  const { lower, upper } = bracketOf(trials);
  const wanted = run.rules.filter(isOnCapacity).map((rule) =>
    resultOf(rule, {
      value: rate,
      detail: `The capacity ${rate === null ? 'has no data' : `shown is ${formatNumber(rate)} a second`} (it must reach ${formatNumber(rule.limit)}).`,
    }),
  );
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
