// Tells what the generator could not do from what the target did wrong.
import { counted, formatCount, formatDuration, formatShare } from '../../support/format.js';
import type { Measured } from './measured.js';
import type { Pauses } from '../log/records.js';
import type { RunTotals } from '../totals/run-totals.js';
import type { ThresholdResult } from './threshold-result.js';
import { isOnLatency, mightHold } from './thresholds.js';
import type { Breach } from './breach.js';
import { present } from './verdict.js';

/** Above these shares, the generator is not keeping up. */
const MAX_LOST_SHARE = 0.001;
const MAX_BUSY_SHARE = 0.95;
/** A worker with less send lag is prompt. The p99 matters for procedures of many requests, of which only the first is planned. */
const PROMPT_LAG_MS = { p90: 0.25, p99: 10 };
const SATURATED = { pauses: 10, share: 0.25 };

/**
 * Below its top rate, a worker on the Linux driver spends its spare time on smaller batches. If it sends promptly it has
 * no backlog, and the kernel times its replies.
 */
function isPrompt({ driver, sendLagMs }: Measured): boolean {
  if (driver !== 'linux' || !sendLagMs) return false;
  return sendLagMs.p90 <= PROMPT_LAG_MS.p90 && sendLagMs.p99 <= PROMPT_LAG_MS.p99;
}

export class Blame {
  /** The ways in which the generator did not keep up. Any of them makes the run inconclusive at best. */
  readonly shortfalls: string[];
  /** The datagrams that never left this host, or that it dropped on their way in. */
  private readonly lostHere: number;
  private readonly pauses: Pauses;

  constructor(
    private readonly run: RunTotals,
    private readonly measured: Measured,
    broken: readonly ThresholdResult[],
  ) {
    const { transactions, generator, closedLoop } = measured;
    const { plan } = run;
    const { planned, sent } = transactions;
    const unsent = transactions.unsent - transactions.skipped;
    const { busyShare, sendFailures, receiveDrops } = generator;
    this.lostHere = (receiveDrops ?? 0) + sendFailures;
    const { pauses } = run;
    // A worker that is behind all the time sends no bursts, so the failures that it meets are not of its making.
    const isSaturated = pauses.count >= SATURATED.pauses && pauses.totalMs > SATURATED.share * run.elapsedMs;
    this.pauses = isSaturated ? { ...pauses, errors: 0, timeouts: 0 } : pauses;
    this.shortfalls = present([
      unsent > planned * MAX_LOST_SHARE &&
        `The generator left ${formatCount(unsent)} of ${formatCount(planned)} planned requests unsent.`,
      broken.find(({ metric, value }) => metric === 'sendLag' && value !== null)?.detail,
      ...this.losses(sent * MAX_LOST_SHARE),
      !closedLoop &&
        (plan.gateways.register !== 'once' || plan.mix !== undefined) &&
        busyShare !== null &&
        busyShare > MAX_BUSY_SHARE &&
        !isPrompt(measured) &&
        `A worker was busy ${formatShare(busyShare)} of the time, so replies waited for it.`,
    ]);
  }

  /** The shortfalls, and any smaller trouble of the generator that can have broken a threshold or a rule. */
  get troubles(): string[] {
    const { count, totalMs, longestMs } = this.run.pauses;
    const often = count > 1 ? ` in all, and for ${formatDuration(longestMs)} at the longest` : '';
    const paused = count > 0 && `The generator was paused for ${formatDuration(totalMs)}${often}.`;
    return [...new Set(present([...this.shortfalls, ...this.losses(0), paused]))];
  }

  /**
   * An overloaded target makes the generator retransmit, and so fall behind too. The target has broken a threshold all
   * the same if the rate was within the generator's reach, and the generator's troubles are too small to explain it.
   */
  isTargets(result: ThresholdResult): boolean {
    const { run, measured, lostHere } = this;
    const { metric, value, limit, about } = result;
    if (about !== 'target' || mightHold(result, run, { pauses: this.pauses, lost: lostHere })) return false;
    if (this.shortfalls.length === 0) return true;
    // Uneven sending also blurs where an overload began and ended, and so what the threshold covers.
    if (value === null || run.plan.overload || !measured.generator.couldReachRate) return false;
    if (['errors', 'callFailures', 'trunkFailures', 'rssGrowth'].includes(metric)) return true;
    if (metric === 'timeouts') return !this.hasLongStall;
    const heldUpMs = (measured.sendLagMs?.max ?? 0) + measured.generator.longestStallMs;
    return isOnLatency({ metric }) && lostHere === 0 && value > limit + 2 * heldUpMs;
  }

  /** Tells whether the generator can have broken a rule. It can cause only lost messages and overload. */
  readonly mayBeOurs = ({ failed, timedOut = 0, isOnDelay }: Breach): boolean => {
    if (isOnDelay && this.shortfalls.length > 0) return true;
    if (failed === undefined) return false;
    if (this.shortfalls.length > 0 && !this.measured.generator.couldReachRate) return true;
    if (2 * (this.pauses.errors + this.pauses.timeouts) >= failed) return true;
    const isExplained = this.lostHere >= timedOut || (this.shortfalls.length > 0 && this.hasLongStall);
    return 2 * timedOut >= failed && isExplained;
  };

  private get hasLongStall(): boolean {
    return this.measured.generator.longestStallMs >= this.run.plan.transactions.tMax / 2;
  }

  private losses(allowed: number): string[] {
    const { generator, notices } = this.measured;
    const { sendFailures, receiveDrops } = generator;
    return present([
      (receiveDrops ?? 0) > allowed && `The generator's own sockets dropped ${counted(receiveDrops!, 'datagram')}.`,
      sendFailures > allowed &&
        `This host refused to send ${counted(sendFailures, 'datagram')} (${notices.sendFailure?.example}).`,
    ]);
  }
}
