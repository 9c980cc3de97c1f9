// The verdict of a load run. docs/results.md has its rules as a table.
import { keepsGateways, type Plan } from '../profile/plan.js';
import { rulesOf } from '../profile/threshold-schema.js';
import { counted, formatCount, formatShare } from '../support/format.js';
import { withLinkTroubles } from './link-troubles.js';
import type { Measured } from './measured.js';
import type { RunTotals } from './run-totals.js';
import { withLateShards } from './shards.js';
import { isOverall, type ThresholdResult } from './threshold-result.js';
import { checkThresholds, isOnLatency } from './thresholds.js';
import { unfinished, type Ending, type Judgement } from './verdict.js';

/** Past these the generator is not keeping up. */
const MAX_LOST_SHARE = 0.001;
const MAX_BUSY_SHARE = 0.95;
/** The higher percentile is for procedures of many requests, of which only the first has a plan to be late for. */
const PROMPT_LAG_MS = { p90: 0.25, p99: 10 };

function present(reasons: (string | false | undefined)[]): string[] {
  return reasons.filter((reason) => typeof reason === 'string');
}

function silence({ role, target, encoding, transactions, notices, generator, links }: Measured): string[] {
  const { undecodable, messageError, strayReply, sendFailure, pending, missingSegments } = notices;
  return present([
    `No request was answered: ${formatCount(transactions.sent)} went ${role === 'msc' ? 'to the gateways' : `to ${target}`}.`,
    undecodable && `What came back could not be decoded: ${undecodable.example}.`,
    messageError && `The target refused whole messages with error ${messageError.example}.`,
    strayReply &&
      'Replies came too late, or with other transaction ids. If the target is just slow, raise transactions.tMax.',
    sendFailure && `This host refused to send ${counted(generator.sendFailures, 'datagram')} (${sendFailure.example}).`,
    missingSegments && 'Replies came in segments, and some of those were always missing.',
    pending &&
      'The target sent Pendings but no reply in time. To wait longer, raise drain or transactions.pendingLimit.',
    !pending &&
      !missingSegments &&
      role === 'mgw' &&
      links?.up !== 0 &&
      `Check that an MSC Server is listening on that address and port, that it expects the ${encoding} encoding (see --encoding), ` +
        "that it accepts these gateways' MIDs and addresses, and that no firewall is in the way.",
  ]);
}

/**
 * Below its top rate, a worker on the Linux driver spends its spare time on smaller batches. If it sends promptly it has
 * no backlog, and the kernel times its replies.
 */
function isPrompt({ driver, sendLagMs }: Measured): boolean {
  if (driver !== 'linux' || !sendLagMs) return false;
  return sendLagMs.p90 <= PROMPT_LAG_MS.p90 && sendLagMs.p99 <= PROMPT_LAG_MS.p99;
}

function generatorShortfalls(measured: Measured, plan: Plan, broken: ThresholdResult[]): string[] {
  const { transactions, generator, closedLoop, notices } = measured;
  const { planned, sent } = transactions;
  const unsent = transactions.unsent - transactions.skipped;
  const { busyShare, sendFailures, receiveDrops } = generator;
  return present([
    unsent > planned * MAX_LOST_SHARE &&
      `The generator left ${formatCount(unsent)} of ${formatCount(planned)} planned requests unsent.`,
    broken.find(({ metric, value }) => metric === 'sendLag' && value !== null)?.detail,
    receiveDrops !== null &&
      receiveDrops > sent * MAX_LOST_SHARE &&
      `The generator's own sockets dropped ${counted(receiveDrops, 'datagram')}.`,
    sendFailures > sent * MAX_LOST_SHARE &&
      `This host refused to send ${counted(sendFailures, 'datagram')} (${notices.sendFailure?.example}).`,
    !closedLoop &&
      (plan.gateways.register !== 'once' || plan.mix !== undefined) &&
      busyShare !== null &&
      busyShare > MAX_BUSY_SHARE &&
      !isPrompt(measured) &&
      `A worker was busy ${formatShare(busyShare)} of the time, so replies waited for it.`,
  ]);
}

function limitOn(metric: 'timeouts' | 'errors', { thresholds }: Plan): number {
  return rulesOf(thresholds).find((rule) => rule.metric === metric && isOverall(rule))!.limit;
}

/** A call can fail with every request answered, as when a gateway never says that the bearer is up. */
function callFailures({ role, msc }: Measured, plan: Plan): string | false {
  const { callsStarted = 0, callsCompleted = 0, callsCleared = 0 } = (role === 'msc' && msc) || {};
  const failed = callsStarted - callsCompleted - callsCleared;
  const limit = limitOn('errors', plan);
  return (
    failed > callsStarted * limit &&
    `${formatCount(failed)} of ${counted(callsStarted, 'call')} failed or never ended (the limit is ${formatShare(limit)}).`
  );
}

function absentGateways({ gateways }: Measured, plan: Plan): string | false {
  const missing = gateways.total - gateways.registered;
  const untried = gateways.total - gateways.started;
  return (
    keepsGateways(plan) &&
    missing > 0 &&
    `${formatCount(missing)} of ${counted(gateways.total, 'gateway')} ${missing === 1 ? 'was' : 'were'} not registered at the end` +
      `${untried > 0 && plan.role !== 'msc' ? `; the stages gave ${formatCount(untried)} no turn` : ''}.`
  );
}

function procedureFaults({ notices: { procedureFault } }: Measured): string | undefined {
  return (
    procedureFault &&
    `A custom procedure failed ${counted(procedureFault.count, 'time')}; first: ${procedureFault.example}.`
  );
}

/**
 * An overloaded target makes the generator retransmit, and so fall behind too. The target has failed all the same if
 * the rate was within the generator's reach, and the generator's troubles are too small to explain the figure.
 */
function isBeyondDoubt({ metric, value, limit }: ThresholdResult, measured: Measured, plan: Plan): boolean {
  const { transactions, sendLagMs } = measured;
  const { couldReachRate, longestStallMs, receiveDrops, sendFailures } = measured.generator;
  const lostHere = (receiveDrops ?? 0) + sendFailures;
  const heldUpMs = (sendLagMs?.max ?? 0) + longestStallMs;
  if (!couldReachRate || value === null) return false;
  if (metric === 'errors') return true;
  if (metric === 'timeouts')
    return value - lostHere / transactions.sent > limit && longestStallMs < plan.transactions.tMax / 2;
  return isOnLatency({ metric }) && lostHere === 0 && value > limit + 2 * heldUpMs;
}

/** Sorts out what the generator could not do, and which of the broken thresholds are the target's failures despite that. */
export function blameOf(
  measured: Measured,
  plan: Plan,
  broken: ThresholdResult[],
): { shortfalls: string[]; failures: string[] } {
  const shortfalls = generatorShortfalls(measured, plan, broken);
  const failures = broken
    .filter((result) => result.about === 'target' && (shortfalls.length === 0 || isBeyondDoubt(result, measured, plan)))
    .map(({ detail }) => detail);
  return { shortfalls, failures };
}

function passed(plan: Plan, thresholds: ThresholdResult[]): string[] {
  const others = thresholds.filter(
    (each) => each.about === 'target' && !(isOverall(each) && (each.metric === 'timeouts' || each.metric === 'errors')),
  );
  return present([
    `Timeouts are within ${formatShare(limitOn('timeouts', plan))} of requests and errors within ${formatShare(limitOn('errors', plan))}, and the generator kept up.`,
    others.length > 0 && `These hold too: ${others.map(({ name }) => name).join(', ')}.`,
  ]);
}

/** No data is never a pass, and the target is not blamed for what the generator could not do. */
export function judge(
  measured: Measured,
  plan: Plan,
  { interruption, stopReason }: Ending,
  thresholds: ThresholdResult[],
): Judgement {
  const { sent, answered, rejected } = measured.transactions;
  const inconclusive = (...reasons: string[]): Judgement => ({ verdict: 'inconclusive', reasons });
  const fail = (...reasons: string[]): Judgement => ({ verdict: 'fail', reasons });
  const faults = present([procedureFaults(measured)]);
  if (interruption) return inconclusive(...present([unfinished(interruption), stopReason]));
  if (sent === 0 && faults.length > 0) return fail(...faults);
  if (sent === 0) return inconclusive('No request was sent, so there is no data. Raise the rate or the duration.');
  if (answered + rejected === 0) return fail(...present([stopReason]), ...silence(measured));
  if (stopReason) return fail(stopReason);
  const broken = thresholds.filter(({ passed }) => !passed);
  const { shortfalls, failures } = blameOf(measured, plan, broken);
  const others = present([absentGateways(measured, plan), callFailures(measured, plan)]);
  if (shortfalls.length > 0 && failures.length + faults.length === 0) {
    const doubtful = broken.filter(({ about }) => about === 'target').map(({ detail }) => detail);
    const advice =
      'The figures are partly those of the generator. Lower the rate, or give it more cores and --workers.';
    return inconclusive(...shortfalls, ...doubtful, ...others, advice);
  }
  if (shortfalls.length > 0)
    return fail(
      ...failures,
      ...faults,
      ...others,
      `The generator fell behind too, but not by enough to explain this. ${shortfalls.join(' ')}`,
    );
  if (failures.length + faults.length + others.length > 0) return fail(...failures, ...faults, ...others);
  if (!measured.latencyMs) return inconclusive('No request was answered after the warm-up, so there is no data.');
  const skipped = broken.find(({ metric }) => metric === 'skipped');
  return skipped ? inconclusive(skipped.detail) : { verdict: 'pass', reasons: passed(plan, thresholds) };
}

export function judgeLoad(
  run: RunTotals,
  measured: Measured,
  ending: Ending,
): Judgement & { thresholds: ThresholdResult[] } {
  const thresholds = checkThresholds(run);
  const judgement = judge(measured, run.plan, ending, thresholds);
  return { ...withLateShards(withLinkTroubles(judgement, measured), run.plan, run.header.startedAt), thresholds };
}
