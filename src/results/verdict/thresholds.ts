// Checks a run's figures against its thresholds.
import { timedStages } from '../../profile/plan/plan.js';
import type { Rule } from '../../profile/schema/threshold-rule.js';
import { counted, formatBytes, formatCount, formatDuration, formatNumber, formatShare } from '../../support/format.js';
import { noPauses, type Counters, type Pauses } from '../log/records.js';
import { analyseOverload } from '../overload/overload.js';
import { errorsIn, lostIn, openIn, timeoutsIn } from '../totals/counts.js';
import type { TimeHistogram } from '../totals/histogram.js';
import type { RecoveryTimes } from '../totals/recoveries.js';
import type { RunTotals } from '../totals/run-totals.js';
import type { CallFigures, Totals } from '../totals/totals.js';
import type { TrunkTotals } from '../totals/trunk-totals.js';
import { growthOf, latencyTrendOf, MIN_TREND_POINTS } from './drift.js';
import { holds, isOverall, resultOf, type MeasuredValue, type ThresholdResult } from './threshold-result.js';

/** The data that a threshold is read from. While the run goes on, an open request does not count as lost. */
interface Subject {
  rule: Rule;
  run: RunTotals;
  totals: Totals;
  isRunning: boolean;
  /** This trouble is taken off the figure, because the generator caused it. */
  own: OwnTrouble;
}

/** The generator's pauses, and the datagrams that its host lost. */
export interface OwnTrouble {
  pauses: Pauses;
  lost: number;
}

const NO_TROUBLE: OwnTrouble = { pauses: noPauses(), lost: 0 };
/** A pause disturbs the load for this many times its length, because the generator and the target then catch up. */
const DISTURBED = 3;

export function isOnLatency({ metric }: Pick<Rule, 'metric'>): boolean {
  return !Object.hasOwn(READERS, metric);
}

function noData({ name }: Rule, why: string): MeasuredValue {
  return { value: null, detail: `There is no data for ${name}: ${why}.` };
}

function scopeOf({ procedure, stage }: Rule): string {
  return `${procedure === null ? '' : ` of ${procedure}`}${stage === null ? '' : ` in stage ${stage}`}`;
}

function unanswered(counts: Counters, isRunning: boolean): number {
  return isRunning ? timeoutsIn(counts) : lostIn(counts);
}

/** How many of these times the generator's own trouble can have made too long. */
function disturbed(times: TimeHistogram, { rule, run, own: { pauses, lost } }: Subject): number {
  const canExplain = times.valueAt(rule.percentile ?? 99) <= rule.limit + DISTURBED * pauses.totalMs;
  const pausedMs = canExplain ? DISTURBED * pauses.totalMs + pauses.count * rule.limit : 0;
  return lost + Math.ceil((times.count * pausedMs) / Math.max(1, ranMs(rule, run)));
}

function valueAtRank(times: TimeHistogram, rank: number): number {
  return times.valueAt((100 * (Math.max(1, rank) - 0.5)) / times.count);
}

/** A request that got no reply counts as slower than any that did, or dropping the slow ones would pay. */
function latency(subject: Subject): MeasuredValue {
  const { rule, totals, isRunning, own } = subject;
  const times = totals.timings.latency;
  const lost = unanswered(totals.measured, isRunning);
  const count = (times?.count ?? 0) + lost;
  if (count === 0) return noData(rule, `no request${scopeOf(rule)} was timed`);
  const wanted = Math.max(1, Math.ceil((count * rule.percentile!) / 100 - 1e-9));
  const what = `The ${rule.metric} latency${scopeOf(rule)}`;
  if (!times?.count || wanted - Math.min(lost, own.lost + own.pauses.timeouts) > times.count)
    return {
      value: Infinity,
      detail: `${what} is past any limit: ${formatCount(lost)} of ${counted(count, 'request')} got no reply.`,
    };
  const value = valueAtRank(times, Math.min(wanted, times.count) - disturbed(times, subject));
  return { value, detail: `${what} is ${formatNumber(value)} ms (the limit is ${formatNumber(rule.limit)} ms).` };
}

/** The limit holds for the whole run, and for the part after the warm-up, which a long warm-up would otherwise hide. */
function shareOfRequests({ rule, totals }: Subject, read: (counts: Counters) => [number, string]): MeasuredValue {
  const over = (counts: Counters, when: string): MeasuredValue => {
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

function timeouts(subject: Subject): MeasuredValue {
  return shareOfRequests(subject, (counts) => [
    Math.max(0, unanswered(counts, subject.isRunning) - subject.own.lost - subject.own.pauses.timeouts),
    `timed out${!subject.isRunning && openIn(counts) > 0 ? ' or were still open at the end' : ''}`,
  ]);
}

function errors(subject: Subject): MeasuredValue {
  return shareOfRequests(subject, (counts) => [
    Math.max(0, errorsIn(counts) - subject.own.pauses.errors),
    `got an error${counts.unusable > 0 ? ' or an unusable reply' : ''}`,
  ]);
}

function stagesOf({ stage }: Rule, { plan }: RunTotals): { from: number; to: number }[] {
  return timedStages(plan).filter(({ warmup }, index) => (stage === null ? !warmup : stage === index + 1));
}

/** How long the stages that a rule is about have run, without the windows of incidents. */
function ranMs(rule: Rule, run: RunTotals): number {
  return stagesOf(rule, run).reduce((sum, { from, to }) => {
    const end = Math.max(from, Math.min(to, run.loadEndMs));
    return sum + Math.max(0, end - from - run.recoveries.overlapMs(from, end));
  }, 0);
}

/** How many times higher a rate might have been without the generator's own trouble. */
function rateFactor({ rule, run, own: { pauses, lost } }: Subject): number {
  const { gatewayCount, plan } = run;
  // In a closed loop, each lost datagram holds up one gateway until it sends again.
  const lostMs = (lost * plan.transactions.firstRetransmission) / gatewayCount;
  const wholeMs = Math.max(1, ranMs(rule, run));
  return wholeMs / Math.max(1, wholeMs - DISTURBED * (pauses.totalMs + lostMs));
}

/** Only replies that came within the stages count, so a queue that drains afterwards adds nothing. */
function achievedRate(subject: Subject): MeasuredValue {
  const { rule, run, totals } = subject;
  const { offered } = totals.measured;
  const achieved = totals.measured.achieved * rateFactor(subject);
  if (offered === 0 || ranMs(rule, run) === 0) return noData(rule, `no request${scopeOf(rule)} was planned`);
  const what = `The achieved rate${scopeOf(rule)} is`;
  if (rule.unit === 'share') {
    const value = achieved / offered;
    return {
      value,
      detail: `${what} ${formatShare(value)} of the offered one (it must reach ${formatShare(rule.limit)}).`,
    };
  }
  const value = (1000 * achieved) / ranMs(rule, run);
  const whose = run.plan.shard ? "this shard's part" : 'it';
  return {
    value,
    detail: `${what} ${formatNumber(value)} a second (${whose} must reach ${formatNumber(rule.limit)}).`,
  };
}

function allRegistered({ rule, run, isRunning, own }: Subject): MeasuredValue {
  const limit = `the limit is ${formatNumber(rule.limit / 1000)} s`;
  const afterMs = run.allRegisteredMs;
  if (afterMs !== null)
    return {
      value:
        afterMs -
        DISTURBED * own.pauses.totalMs -
        Math.min(own.lost * run.plan.transactions.firstRetransmission, run.plan.transactions.tMax),
      detail: `All gateways had registered after ${formatNumber(afterMs / 1000)} s (${limit}).`,
    };
  const missing = run.gatewayCount - run.gateways('everRegistered');
  return {
    value: isRunning && run.elapsedMs <= rule.limit ? null : Infinity,
    detail: `${formatCount(missing)} of ${counted(run.gatewayCount, 'gateway')} had not registered after ${formatNumber(run.elapsedMs / 1000)} s (${limit}).`,
  };
}

function gatewaysIn({ rule, run }: Subject): MeasuredValue {
  const value = run.gateways('registered');
  return {
    value,
    detail: `The target had ${counted(value, 'gateway')} registered (it must reach ${formatNumber(rule.limit)}).`,
  };
}

function sendLag({ rule, totals }: Subject): MeasuredValue {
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

function skipped({ rule, run, totals: { all } }: Subject): MeasuredValue {
  if (all.sent + all.unsent === 0) return noData(rule, 'no request was planned');
  const value = (all.skipped - run.recoveries.totals.all.skipped) / (all.sent + all.unsent);
  return {
    value,
    detail: `${formatShare(value)} of the planned load was skipped, because its gateways were in no state for it.`,
  };
}

function drift({ rule, run }: Subject): MeasuredValue {
  const trend = latencyTrendOf(run)?.p50;
  if (!trend) return noData(rule, `a trend needs ${MIN_TREND_POINTS} s with replies after the warm-up`);
  const [first, last, value] = [trend.firstMs, trend.lastMs, growthOf(trend)];
  return {
    value,
    detail: `The p50 latency went from ${formatNumber(first)} to ${formatNumber(last)} ms over the run (${formatNumber(value)} times; the limit is ${formatNumber(rule.limit)}).`,
  };
}

/** Wraps a reader of the calls, so that a run without calls gives "no data". */
function ofCalls(read: (calls: CallFigures, subject: Subject) => MeasuredValue): (subject: Subject) => MeasuredValue {
  return (subject) => {
    const calls = subject.run.calls?.figures(subject.run.stagesMs);
    return calls?.attempts ? read(calls, subject) : noData(subject.rule, 'there was no call');
  };
}

const callLoad = (key: 'perSecond' | 'erlangs', unit: string): ReturnType<typeof ofCalls> =>
  ofCalls((calls, subject) => {
    const value = (calls[key] ?? 0) * rateFactor(subject);
    return {
      value,
      detail: `The calls came to ${formatNumber(value)} ${unit} (they must reach ${formatNumber(subject.rule.limit)}).`,
    };
  });

const callFailures = ofCalls(({ attempts, failed, expectedFailures }, { rule }) => {
  const value = (failed - expectedFailures) / attempts;
  return {
    value,
    detail: `${formatCount(failed - expectedFailures)} of ${counted(attempts, 'call')} failed (${formatShare(value)}; the limit is ${formatShare(rule.limit)}).`,
  };
});

const callSetup = ofCalls((_, subject) => {
  const { rule, run } = subject;
  const times = run.calls!.setup;
  if (times.count === 0) return noData(rule, 'no call got a second termination');
  const value = valueAtRank(times, Math.ceil(0.99 * times.count) - disturbed(times, subject));
  return {
    value,
    detail: `The p99 set-up time of calls is ${formatNumber(value)} ms (the limit is ${formatNumber(rule.limit)} ms).`,
  };
});

/** Wraps a reader of the trunk peer's calls in the same way. */
function ofTrunk(
  read: (calls: TrunkTotals, subject: Subject) => [value: number, detail: string],
): (subject: Subject) => MeasuredValue {
  return (subject) => {
    const { rule, run } = subject;
    if (!run.trunkCalls?.counts.attempts) return { ...noData(rule, 'no trunk call was placed'), isOurs: true };
    if (rule.unit === 'ms' && run.trunkCalls.postDial.count === 0) return noData(rule, 'no trunk call rang');
    const [value, detail] = read(run.trunkCalls, subject);
    return { value, detail };
  };
}

/** Only the calls that were answered count towards the rate, or a target that refuses all would meet it. */
const trunkLoad = (key: 'perSecond' | 'erlangs', unit: string): ReturnType<typeof ofTrunk> =>
  ofTrunk((calls, subject) => {
    const { attempts, answered, [key]: mean } = calls.figures(subject.run.stagesMs);
    const value = (mean ?? 0) * (key === 'perSecond' ? answered / attempts : 1) * rateFactor(subject);
    return [
      value,
      `The trunk calls came to ${formatNumber(value)} ${unit} (they must reach ${formatNumber(subject.rule.limit)}).`,
    ];
  });

const trunkFailures = ofTrunk(({ unexpectedFailures: failed, counts: { attempts } }, { rule }) => [
  failed / attempts,
  `${formatCount(failed)} of ${counted(attempts, 'trunk call')} failed or were cut (${formatShare(failed / attempts)}; the limit is ${formatShare(rule.limit)}).`,
]);

const postDial = ofTrunk(({ postDial: times }, subject) => {
  const value = valueAtRank(times, Math.ceil(0.99 * times.count) - disturbed(times, subject));
  return [
    value,
    `The p99 post-dial delay is ${formatNumber(value)} ms (the limit is ${formatNumber(subject.rule.limit)} ms).`,
  ];
});

function rssGrowth({ rule, run }: Subject): MeasuredValue {
  const { unit, limit } = rule;
  const rss = run.target.resources(run.loadEndMs)?.rssBytes;
  if (!rss) return { ...noData(rule, "no watcher gave the target's memory after the warm-up"), isOurs: true };
  if (unit === 'bytesPerHour' && rss.perHour === null)
    return { ...noData(rule, 'a slope needs 10 s of samples after the warm-up'), isOurs: true };
  const value = Math.max(0, unit === 'bytesPerHour' ? rss.perHour! : rss.growth / (unit === 'share' ? rss.first : 1));
  const shown = (figure: number): string =>
    unit === 'share' ? formatShare(figure) : `${formatBytes(figure)}${unit === 'bytes' ? '' : ' an hour'}`;
  return {
    value,
    detail: `The target's memory grew by ${shown(value)}, from ${formatBytes(rss.first)} to a peak of ${formatBytes(rss.max)} (the limit is ${shown(limit)}).`,
  };
}

/** Makes the reader of one of the times of a recovery. `what` completes "After an incident, ...". */
function recoveryTime(key: keyof RecoveryTimes, what: string): (subject: Subject) => MeasuredValue {
  return ({ rule, run, isRunning, own }) => {
    const recovery = run.recoveries.figures();
    if (!recovery) return { ...noData(rule, 'no incident ran a command'), isOurs: true };
    const limit = `the limit is ${formatDuration(rule.limit)}`;
    const value = recovery[key];
    if (value !== null)
      return {
        value: Math.max(0, value - own.pauses.totalMs),
        detail: `After an incident, ${what} took ${formatDuration(value)} (${limit}).`,
      };
    const open = recovery.incidents.find((each) => each[key] === null && (each.sawOutage || key !== 'allAuditedMs'));
    if (!open) return { ...noData(rule, 'the incidents caused no outage that can be timed'), isOurs: true };
    const detail = `After the incident at ${formatNumber(open.startSeconds)} s, ${what} never happened (${limit}).`;
    const isIdle = open.gatewaysMissing > 0 && open.gatewaysLost === 0;
    const isTooSoon = run.elapsedMs - 1000 * open.startSeconds < rule.limit;
    return isRunning || isIdle || isTooSoon ? { value: null, detail, isOurs: true } : { value: Infinity, detail };
  };
}

/** Every other metric is a percentile of the latency. */
const READERS: Readonly<Record<string, (subject: Subject) => MeasuredValue>> = {
  timeouts,
  errors,
  rate: achievedRate,
  allRegistered,
  gateways: gatewaysIn,
  sendLag,
  skipped,
  drift,
  callRate: callLoad('perSecond', 'a second'),
  erlangs: callLoad('erlangs', 'erlangs'),
  callFailures,
  callSetup,
  trunkRate: trunkLoad('perSecond', 'answered a second'),
  trunkErlangs: trunkLoad('erlangs', 'erlangs'),
  trunkFailures,
  postDial,
  rssGrowth,
  firstAnswer: recoveryTime('firstAnswerMs', 'the first answer'),
  allBack: recoveryTime('allBackMs', 'the return of all gateways'),
  allAudited: recoveryTime('allAuditedMs', 'the audit of all gateways'),
};

function isOnLoad({ unit }: Rule): boolean {
  return unit === 'perSecond' || unit === 'erlangs' || unit === 'count';
}

/** A shard is held to its part of a rate. */
function rulesFor({ rules, gatewayCount, plan }: RunTotals): Rule[] {
  const part = gatewayCount / plan.gateways.count;
  return rules.map((rule) => (isOnLoad(rule) ? { ...rule, limit: rule.limit * part } : rule));
}

function read(rule: Rule, run: RunTotals, isRunning: boolean, own = NO_TROUBLE): MeasuredValue {
  const reader = READERS[rule.metric] ?? latency;
  // A run that is meant to overload the target holds it to these only before that, and after it has recovered.
  const isExcused = run.plan.overload && isOverall(rule) && [latency, timeouts, errors].includes(reader);
  const overload = isExcused ? analyseOverload(run) : undefined;
  if (!overload?.isReached) return reader({ rule, run, totals: run.totalsFor(rule), isRunning, own });
  const reading = reader({ rule, run, totals: overload.totalsOutside(), isRunning, own });
  return { ...reading, detail: `${reading.detail} This leaves out the overload.` };
}

/** Tells whether a threshold that is broken could have held but for the generator's own trouble. */
export function mightHold({ name }: ThresholdResult, run: RunTotals, own: OwnTrouble): boolean {
  const rule = rulesFor(run).find((each) => each.name === name)!;
  return holds(rule, read(rule, run, !run.end, own).value);
}

export function checkThresholds(run: RunTotals): ThresholdResult[] {
  return rulesFor(run).map((rule) => resultOf(rule, read(rule, run, false)));
}

/** Gives the thresholds that the run has broken so far. It skips those with no data yet, and rates whose stages still run. */
export function brokenSoFar(run: RunTotals): ThresholdResult[] {
  return rulesFor(run).flatMap((rule) => {
    const stages = stagesOf(rule, run);
    const graceEnd = (stages[0]?.from ?? Infinity) + run.plan.thresholds.grace;
    // A slope over the first minutes says little about the whole run.
    if (rule.unit === 'bytesPerHour') return [];
    const dueAt = isOnLoad(rule) ? (stages.at(-1)?.to ?? Infinity) + 1000 : graceEnd;
    if (rule.metric !== 'allRegistered' && run.elapsedMs < dueAt) return [];
    const reading = read(rule, run, true);
    return reading.value === null || holds(rule, reading.value) ? [] : resultOf(rule, reading);
  });
}
