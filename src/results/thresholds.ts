// Holds a run's figures against its thresholds.
import { timedStages } from '../profile/plan.js';
import type { Rule } from '../profile/threshold-rule.js';
import { counted, formatCount, formatNumber, formatShare } from '../support/format.js';
import { errorsIn, lostIn, openIn, timeoutsIn } from './counts.js';
import type { Counters } from './records.js';
import type { RunTotals } from './run-totals.js';
import { holds, resultOf, type Reading, type ThresholdResult } from './threshold-result.js';
import type { Totals } from './totals.js';

/** What a rule is read from. While the run goes on, an open request is not yet a lost one. */
interface Subject {
  rule: Rule;
  run: RunTotals;
  totals: Totals;
  isRunning: boolean;
}

export function isOnLatency({ metric }: Pick<Rule, 'metric'>): boolean {
  return !Object.hasOwn(READERS, metric);
}

function noData({ name }: Rule, why: string): Reading {
  return { value: null, detail: `There is no data for ${name}: ${why}.` };
}

function scopeOf({ procedure, stage }: Rule): string {
  return `${procedure === null ? '' : ` of ${procedure}`}${stage === null ? '' : ` in stage ${stage}`}`;
}

function unanswered(counts: Counters, isRunning: boolean): number {
  return isRunning ? timeoutsIn(counts) : lostIn(counts);
}

/** A request that got no reply counts as slower than any that did, or dropping the slow ones would pay. */
function latency({ rule, totals, isRunning }: Subject): Reading {
  const times = totals.timings.latency;
  const lost = unanswered(totals.measured, isRunning);
  const count = (times?.count ?? 0) + lost;
  if (count === 0) return noData(rule, `no request${scopeOf(rule)} was timed`);
  const rank = Math.max(1, Math.ceil((count * rule.percentile!) / 100 - 1e-9));
  const what = `The ${rule.metric} latency${scopeOf(rule)}`;
  if (!times || rank > times.count)
    return {
      value: Infinity,
      detail: `${what} is past any limit: ${formatCount(lost)} of ${counted(count, 'request')} got no reply.`,
    };
  const value = times.valueAt((100 * (rank - 0.5)) / times.count);
  return { value, detail: `${what} is ${formatNumber(value)} ms (the limit is ${formatNumber(rule.limit)} ms).` };
}

/** The limit holds for the whole run, and for the part after the warm-up, which a long warm-up would otherwise hide. */
function shareOfRequests({ rule, totals }: Subject, read: (counts: Counters) => [number, string]): Reading {
  const over = (counts: Counters, when: string): Reading => {
    const [count, what] = read(counts);
    const value = count / counts.sent;
    return {
      value,
      detail: `${formatCount(count)} of ${counted(counts.sent, 'request')}${scopeOf(rule)} ${when}${what} (${formatShare(value)}; the limit is ${formatShare(rule.limit)}).`,
    };
  };
  if (totals.all.sent === 0) return noData(rule, `no request${scopeOf(rule)} was sent`);
  const whole = over(totals.all, '');
  if (!holds(rule, whole.value) || totals.measured.sent === 0) return whole;
  const later = over(totals.measured, 'after the warm-up ');
  return holds(rule, later.value) ? whole : later;
}

function timeouts(subject: Subject): Reading {
  return shareOfRequests(subject, (counts) => [
    unanswered(counts, subject.isRunning),
    `timed out${!subject.isRunning && openIn(counts) > 0 ? ' or were still open at the end' : ''}`,
  ]);
}

function errors(subject: Subject): Reading {
  return shareOfRequests(subject, (counts) => [
    errorsIn(counts),
    `got an error${counts.unusable > 0 ? ' or an unusable reply' : ''}`,
  ]);
}

function stagesOf({ stage }: Rule, { plan }: RunTotals): { from: number; to: number }[] {
  return timedStages(plan).filter(({ warmup }, index) => (stage === null ? !warmup : stage === index + 1));
}

/** Only replies that came within the stages count, so a queue that drains afterwards adds nothing. */
function achievedRate({ rule, run, totals }: Subject): Reading {
  const { achieved, offered } = totals.measured;
  const ranMs = stagesOf(rule, run).reduce(
    (sum, { from, to }) => sum + Math.max(0, Math.min(to, run.loadEndMs) - from),
    0,
  );
  if (offered === 0 || ranMs === 0) return noData(rule, `no request${scopeOf(rule)} was planned`);
  const what = `The achieved rate${scopeOf(rule)} is`;
  if (rule.unit === 'share') {
    const value = achieved / offered;
    return {
      value,
      detail: `${what} ${formatShare(value)} of the offered one (it must reach ${formatShare(rule.limit)}).`,
    };
  }
  const value = (1000 * achieved) / ranMs;
  const whose = run.plan.shard ? "this shard's part" : 'it';
  return {
    value,
    detail: `${what} ${formatNumber(value)} a second (${whose} must reach ${formatNumber(rule.limit)}).`,
  };
}

function allRegistered({ rule, run, isRunning }: Subject): Reading {
  const limit = `the limit is ${formatNumber(rule.limit / 1000)} s`;
  const value = run.allRegisteredMs;
  if (value !== null)
    return { value, detail: `All gateways had registered after ${formatNumber(value / 1000)} s (${limit}).` };
  const missing = run.gatewayCount - run.gateways('everRegistered');
  return {
    value: isRunning && run.elapsedMs <= rule.limit ? null : Infinity,
    detail: `${formatCount(missing)} of ${counted(run.gatewayCount, 'gateway')} had not registered after ${formatNumber(run.elapsedMs / 1000)} s (${limit}).`,
  };
}

function sendLag({ rule, totals }: Subject): Reading {
  const times = totals.timings.sendLag;
  if (!times?.count)
    return totals.measured.sent > 0
      ? { value: 0, detail: 'No request after the warm-up had a planned time, so none was late.' }
      : noData(rule, 'no request was sent after the warm-up');
  const value = times.valueAt(99);
  return {
    value,
    detail: `The generator sent ${holds(rule, value) ? 'on time' : 'late'}: p99 send lag is ${formatNumber(value)} ms, and the limit is ${formatNumber(rule.limit)} ms.`,
  };
}

function skipped({ rule, totals: { all } }: Subject): Reading {
  if (all.sent + all.unsent === 0) return noData(rule, 'no request was planned');
  const value = all.skipped / (all.sent + all.unsent);
  return {
    value,
    detail: `${formatShare(value)} of the planned load was skipped, because its gateways were in no state for it.`,
  };
}

/** Every other metric is a percentile of the latency. */
const READERS: Readonly<Record<string, (subject: Subject) => Reading>> = {
  timeouts,
  errors,
  rate: achievedRate,
  allRegistered,
  sendLag,
  skipped,
};

/** A shard is held to its part of a rate. */
function rulesFor({ rules, gatewayCount, plan }: RunTotals): Rule[] {
  const part = gatewayCount / plan.gateways.count;
  return rules.map((rule) => (rule.unit === 'perSecond' ? { ...rule, limit: rule.limit * part } : rule));
}

function read(rule: Rule, run: RunTotals, isRunning: boolean): Reading {
  return (READERS[rule.metric] ?? latency)({ rule, run, totals: run.totalsFor(rule), isRunning });
}

export function checkThresholds(run: RunTotals): ThresholdResult[] {
  return rulesFor(run).map((rule) => resultOf(rule, read(rule, run, false)));
}

/** Those that the run so far breaks. One with no data yet is not among them, nor a rate whose stages still run. */
export function brokenSoFar(run: RunTotals): ThresholdResult[] {
  return rulesFor(run).flatMap((rule) => {
    const stages = stagesOf(rule, run);
    const graceEnd = (stages[0]?.from ?? Infinity) + run.plan.thresholds.grace;
    const dueAt = rule.unit === 'perSecond' ? (stages.at(-1)?.to ?? Infinity) + 1000 : graceEnd;
    if (rule.metric !== 'allRegistered' && run.elapsedMs < dueAt) return [];
    const reading = read(rule, run, true);
    return reading.value === null || holds(rule, reading.value) ? [] : resultOf(rule, reading);
  });
}
