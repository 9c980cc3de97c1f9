import type { ErrorDescriptor } from '../h248/model/values.js';
import type { Measurement } from '../mgw/measurement.js';
import { TimeHistogram } from '../results/histogram.js';
import { COUNTERS, tally, zeroCounters, type Interval, type Occurrences, type Series } from '../results/records.js';
import type { NoticeKind, Notices } from '../transaction/notices.js';

/** A peer chooses its error codes and texts, so both are bounded. Codes past the limit count together as 0. */
const MAX_ERROR_CODES = 64;
const MAX_EXAMPLE_LENGTH = 200;

class OpenSeries {
  counters = zeroCounters();
  readonly latency = new TimeHistogram();
  readonly serviceTime = new TimeHistogram();
  readonly sendLag = new TimeHistogram();
  readonly errors = new Map<number, Occurrences>();
  inFlight = 0;

  constructor(
    readonly procedure: string,
    readonly stage: number,
  ) {}

  take(): Series | undefined {
    const { procedure, stage, counters } = this;
    if (COUNTERS.every((counter) => counters[counter] === 0)) return undefined;
    const errors = [...this.errors].map(([code, seen]) => ({ code, ...seen }));
    this.counters = zeroCounters();
    this.errors.clear();
    return {
      procedure,
      stage,
      ...counters,
      latency: this.latency.take(),
      serviceTime: this.serviceTime.take(),
      sendLag: this.sendLag.take(),
      errors,
    };
  }
}

class Stopwatch implements Measurement {
  constructor(
    private readonly series: OpenSeries,
    private readonly plannedAt: number,
    private readonly sentAt: number,
  ) {}

  retransmitted(): void {
    this.series.counters.retransmitted++;
  }

  redirected(): void {
    this.series.counters.redirected++;
  }

  unusable(): void {
    this.series.counters.unusable++;
  }

  answered(now: number): void {
    this.series.counters.answered++;
    this.stop(now);
  }

  rejected({ code, text = '' }: ErrorDescriptor, now: number): void {
    const { counters, errors } = this.series;
    counters.rejected++;
    tally(errors, errors.size < MAX_ERROR_CODES || errors.has(code) ? code : 0, 1, text.slice(0, MAX_EXAMPLE_LENGTH));
    this.stop(now);
  }

  timedOut(): void {
    this.series.counters.timedOut++;
    this.series.inFlight--;
  }

  private stop(now: number): void {
    this.series.latency.record(now - this.plannedAt);
    this.series.serviceTime.record(now - this.sentAt);
    this.series.inFlight--;
  }
}

/** One worker's counts and histograms for the interval that is running. */
export class Recorder implements Notices {
  private series: OpenSeries[] = [];
  private readonly notices = new Map<string, Occurrences>();

  begin(procedure: string, stage: number, plannedAt: number, now: number): Measurement {
    const series = this.seriesOf(procedure, stage);
    series.counters.sent++;
    series.inFlight++;
    series.sendLag.record(now - plannedAt);
    return new Stopwatch(series, plannedAt, now);
  }

  unsent(procedure: string, stage: number, count: number): void {
    this.seriesOf(procedure, stage).counters.unsent += count;
  }

  note(kind: NoticeKind | 'sendFailure', detail: string, count = 1): void {
    tally(this.notices, kind, count, detail.slice(0, MAX_EXAMPLE_LENGTH));
  }

  /** Ends the interval. Series of stages before `stage` that have nothing open are let go. */
  take(stage: number): Pick<Interval, 'series' | 'notices'> {
    const series = this.series.flatMap((open) => open.take() ?? []);
    const notices = [...this.notices].map(([kind, seen]) => ({ kind, ...seen }));
    this.series = this.series.filter((open) => open.stage >= stage || open.inFlight > 0);
    this.notices.clear();
    return { series, notices };
  }

  private seriesOf(procedure: string, stage: number): OpenSeries {
    for (let index = this.series.length; index-- > 0;) {
      const series = this.series[index]!;
      if (series.stage === stage && series.procedure === procedure) return series;
    }
    const series = new OpenSeries(procedure, stage);
    this.series.push(series);
    return series;
  }
}
