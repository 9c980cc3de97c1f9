import { entryOf } from '../../support/maps.js';
import { errorsIn, inServiceOf, openIn, timeoutsIn } from './counts.js';
import type { GatewayCounts, Interval } from '../log/records.js';

/** What all workers together saw in one second of the run. */
export interface Second {
  /** From 0. */
  index: number;
  /** The end of its last interval. */
  endMs: number;
  /** The requests that were planned, whether sent or not. */
  offered: number;
  sent: number;
  answered: number;
  /** Replies of any kind. */
  replies: number;
  /** These two leave out what is expected. */
  errors: number;
  timeouts: number;
  retransmitted: number;
  provoked: number;
  callAttempts: number;
  callFailures: number;
  /** Of the busiest worker. */
  busyShare: number;
  /** These four are the state at its end. */
  inService: number;
  everRegistered: number;
  inFlight: number;
  openCalls: number;
}

/** A worker that is this far behind the others is not waited for: it may be lost. */
const MAX_WAIT_SECONDS = 10;

/** An interval ends just after a whole second, unless it is the last or its worker was held up. */
export function secondOf(startMs: number, endMs: number): number {
  return Math.max(0, Math.floor((endMs - Math.min(endMs - startMs, 1000) / 2) / 1000));
}

function emptySecond(index: number): Second {
  return {
    index,
    endMs: 0,
    offered: 0,
    sent: 0,
    answered: 0,
    replies: 0,
    errors: 0,
    timeouts: 0,
    retransmitted: 0,
    provoked: 0,
    callAttempts: 0,
    callFailures: 0,
    busyShare: 0,
    inService: 0,
    everRegistered: 0,
    inFlight: 0,
    openCalls: 0,
  };
}

/** Joins the workers' intervals into seconds, and hands those on in order. */
export class Seconds {
  /** In these the four states are still changes. */
  private readonly open = new Map<number, Second & { intervals: number }>();
  private last = emptySecond(-1);

  constructor(
    private readonly workers: number,
    private readonly onSecond: (second: Second) => void,
  ) {}

  /** `before` is what the same worker last reported. */
  add(interval: Interval, before: { endMs: number; gateways?: GatewayCounts }): void {
    const { endMs, busyMs, gateways, calls } = interval;
    const index = Math.max(secondOf(before.endMs, endMs), this.last.index + 1);
    const second = entryOf(this.open, index, () => Object.assign(emptySecond(index), { intervals: 0 }));
    for (const series of interval.series) {
      second.offered += series.sent + series.unsent;
      second.sent += series.sent;
      second.answered += series.answered;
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
    second.endMs = Math.max(second.endMs, endMs);
    second.busyShare = Math.max(second.busyShare, Math.min(1, busyMs / Math.max(1, endMs - before.endMs)));
    second.inService += inServiceOf(gateways) - inServiceOf(before.gateways);
    second.everRegistered += gateways.everRegistered - (before.gateways?.everRegistered ?? 0);
    this.flush(++second.intervals >= this.workers ? index : index - MAX_WAIT_SECONDS);
  }

  /** Hands on the seconds up to this one, whoever has not reported on them. */
  flush(until = Infinity): void {
    const due = [...this.open.values()].filter(({ index }) => index <= until).sort((a, b) => a.index - b.index);
    for (const second of due) {
      this.open.delete(second.index);
      second.inService += this.last.inService;
      second.everRegistered += this.last.everRegistered;
      second.inFlight += this.last.inFlight;
      second.openCalls += this.last.openCalls;
      this.onSecond((this.last = second));
    }
  }
}
