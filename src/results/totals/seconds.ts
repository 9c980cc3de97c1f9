import { entryOf } from '../../support/maps.js';
import { zeros, type Buckets, type GatewayCounts, type Interval } from '../log/records.js';
import { errorsIn, inServiceOf, openIn, timeoutsIn } from './counts.js';

/** The counts that add up over time. `offered` is all planned requests. `errors` and `timeouts` leave out the expected. */
export const SUMS = [
  'offered',
  'sent',
  'answered',
  'good',
  'late',
  'replies',
  'errors',
  'timeouts',
  'retransmitted',
  'provoked',
  'callAttempts',
  'callFailures',
  'trunkAttempts',
  'trunkAnswers',
  'trunkFailures',
] as const;
/** The figures that are a state at the end of a second. */
const STATES = ['inService', 'everRegistered', 'inFlight', 'openCalls'] as const;

/** What all workers together saw in one second of the run. */
export interface Second extends Record<(typeof SUMS | typeof STATES)[number], number> {
  /** Seconds are numbered from 0. */
  index: number;
  /** When the last interval of this second ended. */
  endMs: number;
  /** The share of the second in which the busiest worker was busy. */
  busyShare: number;
}

/** A worker that is this far behind the others is not waited for: it may be lost. */
const MAX_WAIT_SECONDS = 10;

/** An interval ends just after a whole second, unless it is the last or its worker was held up. */
export function secondOf(startMs: number, endMs: number): number {
  return Math.max(0, Math.floor((endMs - Math.min(endMs - startMs, 1000) / 2) / 1000));
}

function countOver(milliseconds: number, buckets: Buckets | undefined): number {
  let [value, count] = [0, 0];
  for (const [index, step] of buckets?.valueSteps.entries() ?? [])
    if ((value += step) > 1000 * milliseconds) count += buckets!.counts[index]!;
  return count;
}

const EMPTY = zeros([...SUMS, ...STATES, 'index', 'endMs', 'busyShare', 'intervals']);

/** Joins the workers' intervals into seconds, and hands those on in order. */
export class Seconds {
  /** In a second that is still open, each of the STATES holds a change and not yet the state. */
  private readonly open = new Map<number, Second & { intervals: number }>();
  private last = { ...EMPTY, index: -1 };

  constructor(
    private readonly workers: number,
    /** A later answer is not goodput. */
    private readonly deadlineMs: number | undefined,
    private readonly onSecond: (second: Second) => void,
  ) {}

  /** `before` is what the same worker last reported. */
  add(interval: Interval, before: { endMs: number; gateways?: GatewayCounts }): void {
    const { endMs, busyMs, gateways, calls, trunkCalls } = interval;
    const index = Math.max(secondOf(before.endMs, endMs), this.last.index + 1);
    const second = entryOf(this.open, index, () => ({ ...EMPTY, index }));
    for (const series of interval.series) {
      second.offered += series.sent + series.unsent;
      second.sent += series.sent;
      second.answered += series.answered;
      const late =
        this.deadlineMs === undefined
          ? 0
          : countOver(this.deadlineMs, series.latency) - countOver(this.deadlineMs, series.rejectedLatency);
      second.good += series.answered - series.unusable + series.expectedErrors - late;
      second.late += late;
      second.replies += series.answered + series.rejected;
      second.errors += errorsIn(series);
      second.timeouts += timeoutsIn(series);
      second.retransmitted += series.retransmitted;
      second.inFlight += openIn(series);
    }
    for (const { received } of interval.provoked) second.provoked += received;
    if (calls) {
      second.callAttempts += calls.attempts;
      second.callFailures += calls.failed;
      second.openCalls += calls.attempts - calls.completed - calls.failed;
    }
    if (trunkCalls) {
      second.trunkAttempts += trunkCalls.attempts;
      second.trunkAnswers += trunkCalls.answered;
      second.trunkFailures += trunkCalls.failed + trunkCalls.cut;
    }
    second.endMs = Math.max(second.endMs, endMs);
    second.busyShare = Math.max(second.busyShare, Math.min(1, busyMs / Math.max(1, endMs - before.endMs)));
    second.inService += inServiceOf(gateways) - inServiceOf(before.gateways);
    second.everRegistered += gateways.everRegistered - (before.gateways?.everRegistered ?? 0);
    this.flush(++second.intervals >= this.workers ? index : index - MAX_WAIT_SECONDS);
  }

  /** Passes on the seconds up to `until`, even if some workers have not reported them. */
  flush(until = Infinity): void {
    const due = [...this.open.values()].filter(({ index }) => index <= until).sort((a, b) => a.index - b.index);
    for (const second of due) {
      this.open.delete(second.index);
      for (const state of STATES) second[state] += this.last[state];
      this.onSecond((this.last = second));
    }
  }
}
