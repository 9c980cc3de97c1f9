import type { ErrorDescriptor } from '../h248/model/values.js';
import type { Measurement } from '../transaction/measurement.js';
import type { SendListener } from '../transaction/socket-times.js';
import type { OpenSeries } from './open-series.js';
import type { Recorder } from './recorder.js';

/** Counts and times one request, and after that another. */
export class Stopwatch implements Measurement, SendListener {
  private series!: OpenSeries;
  private plannedAt = NaN;
  /** When it was begun, until it has left. */
  private sentAt = NaN;
  private hasLeft = false;
  private hasLag = false;

  constructor(private readonly recorder: Recorder) {}

  start(series: OpenSeries, plannedAt: number, now: number): void {
    this.series = series;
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
    this.series.counters.unusable++;
    this.recorder.note('unusableReply', reason);
  }

  answered(now: number): void {
    const { recorder } = this;
    this.series.counters.answered++;
    if (!recorder.isInStages) recorder.answersOutsideStages++;
    recorder.achieved(this.series);
    this.stop(now);
  }

  rejected(error: ErrorDescriptor, now: number, isExpected: boolean): void {
    const { counters, errors } = this.series;
    counters.rejected++;
    if (isExpected) counters.expectedErrors++;
    if (isExpected) this.recorder.achieved(this.series);
    errors.add(error);
    this.stop(now);
  }

  timedOut(isExpected: boolean): void {
    this.series.counters.timedOut++;
    if (isExpected) this.series.counters.expectedTimeouts++;
    this.recorder.observer?.observe(this.plannedAt, undefined);
    this.end();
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
    // Until it has left, the driver still holds it.
    if (this.hasLeft) this.recorder.spareStopwatches.keep(this);
  }
}
