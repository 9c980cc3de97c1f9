import { firstError } from '../h248/model/first-error.js';
import type { TransactionResult } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import type { LinkNotice } from '../net/link-meter.js';
import { TimeHistogram } from '../results/histogram.js';
import {
  COUNTERS,
  tally,
  zeroCounters,
  type ErrorCount,
  type Interval,
  type Occurrences,
  type Series,
} from '../results/records.js';
import { entryOf } from '../support/entry-of.js';
import { Spares } from '../support/spares.js';
import type { Measurement, Meter } from '../transaction/measurement.js';
import type { NoticeKind, Notices } from '../transaction/notices.js';
import type { IncomingRequest } from '../transaction/responder.js';
import { plainTimes, type SendListener, type SocketTimes } from '../transaction/socket-times.js';

/** A peer chooses its error codes and texts, so both are bounded. Codes past the limit count together as 0. */
const MAX_ERROR_CODES = 64;
const MAX_EXAMPLE_LENGTH = 200;

class ErrorCounts {
  private readonly errors = new Map<number, Occurrences>();

  add({ code, text = '' }: ErrorDescriptor): void {
    const { errors } = this;
    tally(errors, errors.size < MAX_ERROR_CODES || errors.has(code) ? code : 0, 1, text.slice(0, MAX_EXAMPLE_LENGTH));
  }

  take(): ErrorCount[] {
    const counts = [...this.errors].map(([code, seen]) => ({ code, ...seen }));
    this.errors.clear();
    return counts;
  }
}

class OpenSeries {
  counters = zeroCounters();
  readonly latency = new TimeHistogram();
  readonly serviceTime = new TimeHistogram();
  readonly sendLag = new TimeHistogram();
  readonly errors = new ErrorCounts();
  inFlight = 0;

  constructor(
    readonly recorder: Recorder,
    readonly procedure: string,
    readonly stage: number,
  ) {}

  take(): Series | undefined {
    const { procedure, stage, counters, latency, serviceTime, sendLag, errors } = this;
    if (COUNTERS.every((counter) => counters[counter] === 0)) return undefined;
    this.counters = zeroCounters();
    return {
      procedure,
      stage,
      ...counters,
      latency: latency.take(),
      serviceTime: serviceTime.take(),
      sendLag: sendLag.take(),
      errors: errors.take(),
    };
  }
}

class Stopwatch implements Measurement, SendListener {
  private series!: OpenSeries;
  private plannedAt = NaN;
  /** When it was begun, until it has left. */
  private sentAt = NaN;
  private hasLeft = false;

  start(series: OpenSeries, plannedAt: number, now: number): void {
    this.series = series;
    this.plannedAt = plannedAt;
    this.sentAt = now;
    this.hasLeft = false;
  }

  sent(at: number): void {
    // A request with no plan of its own is never late.
    this.plannedAt = this.plannedAt === this.sentAt ? at : this.plannedAt;
    this.sentAt = at;
    this.hasLeft = true;
    this.series.sendLag.record(at - this.plannedAt);
  }

  retransmitted(): void {
    this.series.counters.retransmitted++;
  }

  redirected(): void {
    this.series.counters.redirected++;
  }

  unusable(reason: string): void {
    this.series.counters.unusable++;
    this.series.recorder.note('unusableReply', reason);
  }

  answered(now: number): void {
    const { counters, recorder } = this.series;
    counters.answered++;
    if (!recorder.isInStages) recorder.answersOutsideStages++;
    recorder.achieved(this.series);
    this.stop(now);
  }

  rejected(error: ErrorDescriptor, now: number, isExpected: boolean): void {
    const { counters, errors } = this.series;
    counters.rejected++;
    if (isExpected) counters.expectedErrors++;
    if (isExpected) this.series.recorder.achieved(this.series);
    errors.add(error);
    this.stop(now);
  }

  timedOut(isExpected: boolean): void {
    this.series.counters.timedOut++;
    if (isExpected) this.series.counters.expectedTimeouts++;
    this.series.recorder.observer?.observe(this.plannedAt, undefined);
    this.end();
  }

  /** A reply counts from when it reached this host, so that our own pauses are not charged to the target. */
  private stop(readAt: number): void {
    const now = readAt - this.series.recorder.times.waited();
    this.series.latency.record(now - this.plannedAt);
    this.series.serviceTime.record(now - this.sentAt);
    this.series.recorder.observer?.observe(this.plannedAt, now - this.plannedAt);
    this.end();
  }

  private end(): void {
    this.series.inFlight--;
    // Until it has left, the driver still holds it.
    if (this.hasLeft) this.series.recorder.spareStopwatches.keep(this);
  }
}

class OpenProvoked {
  received = 0;
  readonly answerTime = new TimeHistogram();
  readonly errors = new ErrorCounts();
}

export type Recorded = Pick<Interval, 'series' | 'notices' | 'provoked' | 'reactions' | 'answersOutsideStages'>;

/** One worker's counts and histograms for the interval that is running. */
export class Recorder implements Meter, Notices {
  /** The stage that a request started now counts towards. */
  stage = 0;
  isInStages = false;
  answersOutsideStages = 0;
  /** Hears of the end of each request. Without a latency, it timed out. */
  observer: { observe(plannedAt: number, latency: number | undefined): void } | undefined = undefined;
  readonly spareStopwatches = new Spares<Stopwatch>();
  private readonly series = new Map<number, Map<string, OpenSeries>>();
  private last: OpenSeries | undefined = undefined;
  private readonly provoked = new Map<string, OpenProvoked>();
  private readonly reactions = new Map<string, TimeHistogram>();
  private readonly notices = new Map<string, Occurrences>();

  constructor(
    clock: () => number,
    readonly times: SocketTimes = plainTimes(clock),
  ) {}

  /** The time of sending is taken anew, because `now` is when the worker's turn began, and a turn may send thousands. */
  begin(procedure: string, plannedAt: number, now: number): Measurement {
    const series = this.seriesOf(procedure);
    series.counters.sent++;
    if (this.isInStages) series.counters.offered++;
    series.inFlight++;
    const stopwatch = this.spareStopwatches.take() ?? new Stopwatch();
    stopwatch.start(series, plannedAt, now);
    this.times.whenSent(stopwatch);
    return stopwatch;
  }

  unsent(procedure: string, count: number): void {
    const { counters } = this.seriesOf(procedure);
    counters.unsent += count;
    counters.offered += count;
  }

  skipped(procedure: string): void {
    const { counters } = this.seriesOf(procedure);
    counters.unsent++;
    counters.skipped++;
  }

  /** An answer adds to the rate of the stage in which it comes, and not of the one that asked. */
  achieved(series: OpenSeries): void {
    if (this.isInStages) this.seriesOf(series.procedure).counters.achieved++;
  }

  served(procedure: string, { receivedAt }: IncomingRequest, result: TransactionResult): void {
    const provoked = entryOf(this.provoked, procedure, () => new OpenProvoked());
    const error = firstError(result);
    provoked.received++;
    const arrivedAt = receivedAt - this.times.waited();
    this.times.whenSent({ sent: (at) => provoked.answerTime.record(at - arrivedAt) });
    if (error) provoked.errors.add(error);
  }

  reacted(name: string, milliseconds: number): void {
    entryOf(this.reactions, name, () => new TimeHistogram()).record(milliseconds);
  }

  note(
    kind: NoticeKind | LinkNotice | 'unusableReply' | 'sendFailure' | 'templateFault' | 'procedureFault',
    detail: string,
    count = 1,
  ): void {
    tally(this.notices, kind, count, detail.slice(0, MAX_EXAMPLE_LENGTH));
  }

  /** Ends the interval. The series of earlier stages are let go once they have nothing open. */
  take(): Recorded {
    const recorded: Recorded = {
      series: [...this.series.values()].flatMap((byName) => [...byName.values()].flatMap((open) => open.take() ?? [])),
      provoked: [...this.provoked]
        .filter(([, { received }]) => received > 0)
        .map(([procedure, { received, answerTime, errors }]) => ({
          procedure,
          received,
          answerTime: answerTime.take(),
          errors: errors.take(),
        })),
      reactions: [...this.reactions]
        .map(([name, times]) => ({ name, time: times.take() }))
        .filter(({ time }) => time.counts.length > 0),
      notices: [...this.notices].map(([kind, seen]) => ({ kind, ...seen })),
      answersOutsideStages: this.answersOutsideStages,
    };
    for (const [stage, byName] of this.series) {
      if (stage < this.stage && [...byName.values()].every(({ inFlight }) => inFlight === 0)) this.series.delete(stage);
    }
    for (const provoked of this.provoked.values()) provoked.received = 0;
    this.notices.clear();
    this.answersOutsideStages = 0;
    this.last = undefined;
    return recorded;
  }

  private seriesOf(procedure: string): OpenSeries {
    const { last, stage } = this;
    return last?.procedure === procedure && last.stage === stage ? last : this.findSeries(procedure, stage);
  }

  /** It is apart because V8 allocates for its closures on every call. */
  private findSeries(procedure: string, stage: number): OpenSeries {
    const byName = entryOf(this.series, stage, () => new Map<string, OpenSeries>());
    return (this.last = entryOf(byName, procedure, () => new OpenSeries(this, procedure, stage)));
  }
}
