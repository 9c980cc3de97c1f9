import { ErrorCode } from '../h248/error-codes.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import type { Measurement } from '../transaction/measurement.js';
import type { SendListener } from '../transaction/route.js';
import { Column } from './failure-tally.js';
import type { OpenSeries } from './open-series.js';
import type { Recorder } from './recorder.js';

const OVERLOAD: readonly number[] = [ErrorCode.serviceUnavailable, ErrorCode.outOfResources, ErrorCode.busy];

/** Counts and times one request. Instances are pooled. */
export class Stopwatch implements Measurement, SendListener {
  private series!: OpenSeries;
  private plannedAt = NaN;
  /** When the request left this host. Until then, it is the time at which the request was begun. */
  private sentAt = NaN;
  private hasLeft = false;
  private hasLag = false;
  private isUnusable = false;
  /** The request went out in the burst with which the worker made up for a pause. */
  private isCatchingUp = false;
  /** These are the gateway's row and the request's number in the FailureTally. */
  private row = 0;
  private number = 0;

  constructor(private readonly recorder: Recorder) {}

  start(series: OpenSeries, plannedAt: number, now: number, gateway: number | undefined): void {
    const { failures, catchUpEnd } = this.recorder;
    this.series = series;
    this.row = failures.rowOf(gateway);
    this.number = failures.begin(this.row);
    this.isCatchingUp = now < catchUpEnd;
    this.isUnusable = false;
    // The later steps of a call cannot be late, and would hide the first steps that are.
    this.hasLag = plannedAt !== now || this.recorder.isFiring;
    this.plannedAt = plannedAt;
    this.sentAt = now;
    this.hasLeft = false;
  }

  sent(at: number): void {
    // A request with no plan of its own is never late.
    this.plannedAt = this.plannedAt === this.sentAt ? at : this.plannedAt;
    this.sentAt = at;
    this.hasLeft = true;
    if (this.hasLag) this.series.sendLag.record(at - this.plannedAt);
  }

  retransmitted(): void {
    this.series.counters.retransmitted++;
  }

  redirected(): void {
    this.series.counters.redirected++;
  }

  unusable(reason: string): void {
    this.isUnusable = true;
    this.series.counters.unusable++;
    this.recorder.note('unusableReply', reason);
  }

  answered(now: number): void {
    const { recorder } = this;
    this.series.counters.answered++;
    if (!recorder.isInStages) recorder.answersOutsideStages++;
    recorder.achieved(this.series);
    if (this.isUnusable) recorder.failures.failed(this.row, this.number, Column.unusable, this.sentAt, now);
    else recorder.failures.served(this.row, this.number, this.sentAt);
    this.stop(now);
  }

  rejected(error: ErrorDescriptor, now: number, isExpected: boolean): void {
    const { counters, errors } = this.series;
    counters.rejected++;
    if (isExpected) counters.expectedErrors++;
    if (isExpected) this.recorder.achieved(this.series);
    errors.add(error, !isExpected);
    this.tally(Column.rejected, isExpected, OVERLOAD.includes(error.code), now);
    this.series.recordRejection(now - this.recorder.times.waited() - this.plannedAt);
    this.stop(now);
  }

  timedOut(isExpected: boolean): void {
    this.series.counters.timedOut++;
    if (isExpected) this.series.counters.expectedTimeouts++;
    this.tally(Column.timedOut, isExpected, true, this.recorder.clock());
    this.recorder.observer?.observe(this.plannedAt, undefined);
    this.end();
  }

  /** A sign of overload after our own burst is counted apart, and is held against no gateway or stretch of time. */
  private tally(how: Column, isExpected: boolean, isOverload: boolean, now: number): void {
    const { failures, pauses } = this.recorder;
    const isOurs = !isExpected && isOverload && this.isCatchingUp;
    if (isOurs) pauses[how === Column.timedOut ? 'timeouts' : 'errors']++;
    if (isExpected || isOurs) failures.served(this.row, this.number, this.sentAt);
    else failures.failed(this.row, this.number, how, this.sentAt, now);
  }

  /** A reply counts from when it reached this host, so that our own pauses are not charged to the target. */
  private stop(readAt: number): void {
    const now = readAt - this.recorder.times.waited();
    this.series.latency.record(now - this.plannedAt);
    this.series.serviceTime.record(now - this.sentAt);
    this.recorder.observer?.observe(this.plannedAt, now - this.plannedAt);
    this.end();
  }

  private end(): void {
    this.series.inFlight--;
    // The driver holds the stopwatch until the request has left.
    if (this.hasLeft) this.recorder.spareStopwatches.keep(this);
  }
}
