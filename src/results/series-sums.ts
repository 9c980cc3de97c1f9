import { TimeHistogram } from './histogram.js';
import { zeroCounters, type Series } from './records.js';
import { addCounters } from './totals.js';

class Sum {
  counters = zeroCounters();
  readonly latency = new TimeHistogram();
  readonly serviceTime = new TimeHistogram();
  readonly sendLag = new TimeHistogram();
  readonly rejectedLatency = new TimeHistogram();

  constructor(
    readonly procedure: string,
    public stage: number,
  ) {}

  take(): Series {
    const { procedure, stage, counters, latency, serviceTime, sendLag } = this;
    this.counters = zeroCounters();
    const timings = { latency: latency.take(), serviceTime: serviceTime.take(), sendLag: sendLag.take() };
    return { procedure, stage, ...counters, ...timings, errors: [], rejectedLatency: this.rejectedLatency.take() };
  }
}

/**
 * Joins each procedure's series of one stage into one, without their errors. A series belongs to three totals, and a
 * soak has millions: this way each is added once.
 */
export class SeriesSums {
  private readonly sums = new Map<string, Sum>();

  constructor(private readonly onSum: (series: Series) => void) {}

  add(series: Series): void {
    const sum = this.sums.get(series.procedure);
    if (!sum) {
      // The first goes straight on, so that the procedures keep the order in which they came.
      this.sums.set(series.procedure, new Sum(series.procedure, series.stage));
      return this.onSum(series);
    }
    if (sum.stage !== series.stage) {
      this.onSum(sum.take());
      sum.stage = series.stage;
    }
    addCounters(sum.counters, series);
    sum.latency.add(series.latency);
    sum.serviceTime.add(series.serviceTime);
    sum.sendLag.add(series.sendLag);
    if (series.rejectedLatency) sum.rejectedLatency.add(series.rejectedLatency);
  }

  flush(): void {
    for (const sum of this.sums.values()) this.onSum(sum.take());
  }
}
