import type { Metric, MetricValueWithName } from 'prom-client';
import type { Buckets } from '../../results/records.js';
import { entryOf } from '../../support/maps.js';

/** 1, 2 and 5 in each decade from 0.1 ms to 50 s. */
const BOUNDS_US = [1e2, 1e3, 1e4, 1e5, 1e6, 1e7].flatMap((decade) => [decade, 2 * decade, 5 * decade]);

/** A Prometheus histogram by procedure. prom-client's own takes one value at a time, where we have whole buckets. */
export class TimeMetric {
  readonly type = 'histogram';
  private readonly procedures = new Map<string, { counts: number[]; sumUs: number }>();

  constructor(
    readonly name: string,
    readonly help: string,
  ) {}

  add(procedure: string, { valueSteps, counts }: Buckets): void {
    const entry = entryOf(this.procedures, procedure, () => ({ counts: [...BOUNDS_US.map(() => 0), 0], sumUs: 0 }));
    for (let index = 0, value = 0, bound = 0; index < counts.length; index++) {
      value += valueSteps[index]!;
      while (value > (BOUNDS_US[bound] ?? Infinity)) bound++;
      entry.counts[bound]! += counts[index]!;
      entry.sumUs += value * counts[index]!;
    }
  }

  /** All that a registry asks of a metric. */
  get(): { name: string; help: string; type: string; values: MetricValueWithName<string>[] } {
    const { name, help, type } = this;
    const values = [...this.procedures].flatMap(([procedure, { counts, sumUs }]) => {
      let total = 0;
      const buckets = counts.map((count, bound) => ({
        metricName: `${name}_bucket`,
        labels: { procedure, le: (BOUNDS_US[bound] ?? NaN) / 1e6 || '+Inf' },
        value: (total += count),
      }));
      return [
        ...buckets,
        { metricName: `${name}_sum`, labels: { procedure }, value: sumUs / 1e6 },
        { metricName: `${name}_count`, labels: { procedure }, value: total },
      ];
    });
    return { name, help, type, values };
  }

  asMetric(): Metric {
    return this as unknown as Metric;
  }
}
