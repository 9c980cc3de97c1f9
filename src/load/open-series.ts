import { TimeHistogram } from '../results/histogram.js';
import { COUNTERS, zeroCounters, type Series } from '../results/records.js';
import type { ObjectPool } from '../support/object-pool.js';
import { ErrorCounts } from './error-counts.js';

/** One procedure in one stage, for the interval that is running. */
export class OpenSeries {
  counters = zeroCounters();
  readonly latency: TimeHistogram;
  readonly serviceTime: TimeHistogram;
  readonly sendLag: TimeHistogram;
  private rejectedLatency: TimeHistogram | undefined = undefined;
  readonly errors = new ErrorCounts();
  inFlight = 0;

  constructor(
    readonly procedure: string,
    readonly stage: number,
    /** New ones would make the first requests of every stage a millisecond late. */
    private readonly spares: ObjectPool<TimeHistogram>,
  ) {
    this.latency = spares.take() ?? new TimeHistogram();
    this.serviceTime = spares.take() ?? new TimeHistogram();
    this.sendLag = spares.take() ?? new TimeHistogram();
  }

  recordRejection(latency: number): void {
    (this.rejectedLatency ??= this.spares.take() ?? new TimeHistogram()).record(latency);
  }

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
      rejectedLatency: counters.rejected > 0 ? this.rejectedLatency?.take() : undefined,
    };
  }

  /** After the last `take`. */
  close(): void {
    for (const histogram of [this.latency, this.serviceTime, this.sendLag, this.rejectedLatency])
      if (histogram) this.spares.keep(histogram);
  }
}
