import { keepsGateways, type Plan } from '../profile/plan.js';
import { counted, formatCount, formatNumber, formatShare } from '../support/format.js';
import type { Transactions } from './totals.js';
import type { Measured } from './summary.js';

export type Verdict = 'pass' | 'fail' | 'inconclusive';

export interface Judgement {
  verdict: Verdict;
  /** Why, in sentences. They may quote the peer. */
  reasons: string[];
}

/** Past these the generator is not keeping up. */
const MAX_LOST_SHARE = 0.001;
const MAX_BUSY_SHARE = 0.95;

function present(reasons: (string | false | undefined)[]): string[] {
  return reasons.filter((reason) => typeof reason === 'string');
}

function silence({ role, target, encoding, transactions, notices, generator }: Measured): string[] {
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
      `Check that an MSC Server is listening on that address and UDP port, that it expects the ${encoding} encoding (see --encoding), ` +
        "that it accepts these gateways' MIDs and addresses, and that no firewall is in the way.",
  ]);
}

function generatorShortfalls(
  { transactions, sendLagMs, generator, closedLoop, notices }: Measured,
  plan: Plan,
): string[] {
  const { planned, sent } = transactions;
  const unsent = transactions.unsent - transactions.skipped;
  const { busyShare, sendFailures, receiveDrops } = generator;
  return present([
    unsent > planned * MAX_LOST_SHARE &&
      `The generator left ${formatCount(unsent)} of ${formatCount(planned)} planned requests unsent.`,
    sendLagMs !== null &&
      sendLagMs.p99 > plan.thresholds.sendLag &&
      `The generator sent late: p99 send lag is ${formatNumber(sendLagMs.p99)} ms, and the limit is ${formatNumber(plan.thresholds.sendLag)} ms.`,
    receiveDrops !== null &&
      receiveDrops > sent * MAX_LOST_SHARE &&
      `The generator's own sockets dropped ${counted(receiveDrops, 'datagram')}.`,
    sendFailures > sent * MAX_LOST_SHARE &&
      `This host refused to send ${counted(sendFailures, 'datagram')} (${notices.sendFailure?.example}).`,
    !closedLoop &&
      (plan.gateways.register !== 'once' || plan.mix !== undefined) &&
      busyShare !== null &&
      busyShare > MAX_BUSY_SHARE &&
      `A worker was busy ${formatShare(busyShare)} of the time, so replies waited for it.`,
  ]);
}

function overLimit(count: number, sent: number, limit: number, what: string): string | false {
  return (
    count / sent > limit &&
    `${formatCount(count)} of ${counted(sent, 'request')} ${what} (${formatShare(count / sent)}; the limit is ${formatShare(limit)}).`
  );
}

function thresholdFailures(all: Transactions[], { thresholds }: Plan, when: string): string[] {
  const sum = (key: keyof Transactions): number => all.reduce((total, counts) => total + counts[key], 0);
  const timeouts = sum('timedOut') - sum('expectedTimeouts') + sum('inFlight');
  const errors = sum('rejected') - sum('expectedErrors') + sum('unusable');
  return present([
    overLimit(
      timeouts,
      sum('sent'),
      thresholds.timeouts,
      `${when}timed out${sum('inFlight') > 0 ? ' or were still open at the end' : ''}`,
    ),
    overLimit(
      errors,
      sum('sent'),
      thresholds.errors,
      `${when}got an error${sum('unusable') > 0 ? ' or an unusable reply' : ''}`,
    ),
  ]);
}

/** A call can fail with every request answered, as when a gateway never says that the bearer is up. */
function callFailures({ role, msc }: Measured, { thresholds }: Plan): string | false {
  const { callsStarted = 0, callsCompleted = 0, callsCleared = 0 } = (role === 'msc' && msc) || {};
  const failed = callsStarted - callsCompleted - callsCleared;
  return (
    failed > callsStarted * thresholds.errors &&
    `${formatCount(failed)} of ${counted(callsStarted, 'call')} failed or never ended (the limit is ${formatShare(thresholds.errors)}).`
  );
}

/** The thresholds hold for the whole run, and for the part after the warm-up, which a long warm-up would otherwise hide. */
function targetFailures({ transactions, gateways, stages }: Measured, plan: Plan): string[] {
  const overall = thresholdFailures([transactions], plan, '');
  const measured = stages.filter(({ warmup }) => !warmup).map((stage) => stage.transactions);
  const missing = gateways.total - gateways.registered;
  const untried = gateways.total - gateways.started;
  return present([
    ...(overall.length > 0 ? overall : thresholdFailures(measured, plan, 'after the warm-up ')),
    keepsGateways(plan) &&
      missing > 0 &&
      `${formatCount(missing)} of ${counted(gateways.total, 'gateway')} ${missing === 1 ? 'was' : 'were'} not registered at the end` +
        `${untried > 0 && plan.role !== 'msc' ? `; the stages gave ${formatCount(untried)} no turn` : ''}.`,
  ]);
}

/** No data is never a pass, and the target is not blamed for what the generator could not do. */
export function judge(measured: Measured, plan: Plan, interruption: string): Judgement {
  const { sent, answered, rejected } = measured.transactions;
  if (interruption) return { verdict: 'inconclusive', reasons: [`The run did not finish: ${interruption}.`] };
  if (sent === 0)
    return {
      verdict: 'inconclusive',
      reasons: ['No request was sent, so there is no data. Raise the rate or the duration.'],
    };
  if (answered + rejected === 0) return { verdict: 'fail', reasons: silence(measured) };
  const shortfalls = generatorShortfalls(measured, plan);
  const failures = present([...targetFailures(measured, plan), callFailures(measured, plan)]);
  if (shortfalls.length > 0) {
    const advice =
      'The figures are partly those of the generator. Lower the rate, or give it more cores and --workers.';
    return { verdict: 'inconclusive', reasons: [...shortfalls, ...failures, advice] };
  }
  if (failures.length > 0) return { verdict: 'fail', reasons: failures };
  if (!measured.latencyMs)
    return { verdict: 'inconclusive', reasons: ['No request was answered after the warm-up, so there is no data.'] };
  const { skipped, planned } = measured.transactions;
  if (skipped > planned * plan.thresholds.skipped) {
    return {
      verdict: 'inconclusive',
      reasons: [
        `${formatShare(skipped / planned)} of the planned load was skipped, because its gateways were in no state for it.`,
      ],
    };
  }
  const { timeouts, errors } = plan.thresholds;
  return {
    verdict: 'pass',
    reasons: [
      `Timeouts are within ${formatShare(timeouts)} of requests and errors within ${formatShare(errors)}, and the generator kept up.`,
    ],
  };
}
