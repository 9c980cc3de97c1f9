import type { ErrorDescriptor } from '../h248/model/values.js';
import { COUNTERS, zeroCounters, type ErrorCount, type Series } from '../results/log/records.js';
import { TimeHistogram } from '../results/totals/histogram.js';
import type { ObjectPool } from '../support/object-pool.js';
import type { SendListener } from '../transaction/route.js';

/** A peer chooses its error codes and texts, so both are bounded. Codes past the limit count together as 0. */
const MAX_ERROR_CODES = 64;
export const MAX_EXAMPLE_LENGTH = 200;

export class ErrorCounts {
  private readonly errors = new Map<number, ErrorCount>();

  add({ code: given, text = '' }: ErrorDescriptor, isUnexpected = false): void {
    const { errors } = this;
    const code = errors.size < MAX_ERROR_CODES || errors.has(given) ? given : 0;
    let seen = errors.get(code);
    if (!seen) errors.set(code, (seen = { code, count: 0, unexpected: 0, example: text.slice(0, MAX_EXAMPLE_LENGTH) }));
    seen.count++;
    if (isUnexpected) seen.unexpected++;
  }

  take(): ErrorCount[] {
    const counts = [...this.errors.values()];
    this.errors.clear();
    return counts;
  }
}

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
    /** This is false for a stage that the timings leave out. */
    readonly isMeasured: boolean,
    /** Histograms are pooled, because making them would delay the first requests of every stage by a millisecond. */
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
    if (latency.count === 0 && COUNTERS.every((counter) => counters[counter] === 0)) return undefined;
    this.counters = zeroCounters();
    return {
      procedure,
      stage,
      ...counters,
      latency: latency.take(),
      serviceTime: serviceTime.take(),
      sendLag: sendLag.take(),
      errors: errors.take(),
      rejectedLatency: this.rejectedLatency?.count ? this.rejectedLatency.take() : undefined,
    };
  }

  /** Returns the histograms to the pool. Call it after the last `take`. */
  close(): void {
    for (const histogram of [this.latency, this.serviceTime, this.sendLag, this.rejectedLatency])
      if (histogram) this.spares.keep(histogram);
  }
}

/** The target's requests of one procedure, in the interval that is running. */
export class OpenProvoked implements SendListener {
  received = 0;
  readonly answerTime = new TimeHistogram();
  readonly errors = new ErrorCounts();
  /** The arrival times of the requests whose replies the driver still holds. The replies leave in order. */
  private readonly arrivals: number[] = [];
  private held = 0;
  private left = 0;

  answer(arrivedAt: number): void {
    this.received++;
    this.arrivals[this.held++] = arrivedAt;
  }

  sent(at: number): void {
    this.answerTime.record(at - this.arrivals[this.left++]!);
    if (this.left === this.held) this.left = this.held = 0;
  }
}
