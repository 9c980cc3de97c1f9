import { Float64Histogram } from 'hdr-histogram-js';
import type { Buckets } from '../log/records.js';

/** Times are in milliseconds. */
export interface Percentiles {
  count: number;
  p50: number;
  p90: number;
  p99: number;
  p999: number;
  max: number;
}

/** A new histogram has room for times up to this many microseconds, and grows for longer ones. */
const USUAL_LIMIT_US = 1 << 23;

/** Gives the same index as hdr-histogram-js, without its logarithm and two powers. */
export function bucketIndex(microseconds: number): number {
  if (microseconds > 0x7fffffff) return 1024 + bucketIndex(Math.floor(microseconds / 2));
  const bucket = 21 - Math.clz32(microseconds | 2047);
  return (bucket << 10) + (microseconds >>> bucket);
}

/** This histogram has 64-bit buckets, because narrower ones wrap silently. */
class MicrosecondHistogram extends Float64Histogram {
  constructor() {
    super(1, USUAL_LIMIT_US, 3);
    this.autoResize = true;
  }

  override countsArrayIndex(value: number): number {
    return bucketIndex(value);
  }

  /** Leaves the library's own minimum and maximum alone. Nothing here reads them. */
  addAll({ valueSteps, counts }: Buckets): void {
    let slots = this._counts as Float64Array;
    let value = 0;
    let total = 0;
    for (let at = 0; at < counts.length; at++) {
      const index = bucketIndex((value += valueSteps[at]!));
      if (index >= slots.length) {
        this.recordValueWithCount(value, 0);
        slots = this._counts as Float64Array;
      }
      slots[index]! += counts[at]!;
      total += counts[at]!;
    }
    this.addToTotalCount(total);
  }

  buckets(): Buckets {
    const slots = this._counts as Float64Array;
    const valueSteps: number[] = [];
    const counts: number[] = [];
    for (let index = 0, previous = 0, left = this.totalCount; left > 0 && index < slots.length; index++) {
      const count = slots[index]!;
      if (count === 0) continue;
      const bucket = Math.max(0, (index >> 10) - 1);
      const value = bucket < 31 ? (index - (bucket << 10)) * (1 << bucket) : this.valueFromIndex(index);
      valueSteps.push(value - previous);
      counts.push(count);
      previous = value;
      left -= count;
    }
    return { valueSteps, counts };
  }
}

/** An HDR histogram of times, good to 3 significant digits and to a microsecond. */
export class TimeHistogram {
  private readonly hdr = new MicrosecondHistogram();

  record(milliseconds: number): void {
    this.hdr.recordValue(milliseconds > 0 ? Math.round(milliseconds * 1000) : 0);
  }

  /** Returns the buckets and empties the histogram. */
  take(): Buckets {
    const buckets = this.hdr.buckets();
    this.hdr.reset();
    return buckets;
  }

  /** Gives a new histogram of the times that are in this one and not in `part`. */
  without(part: TimeHistogram): TimeHistogram {
    const rest = new TimeHistogram();
    const { valueSteps, counts } = part.hdr.buckets();
    rest.add(this.hdr.buckets());
    rest.add({ valueSteps, counts: counts.map((count) => -count) });
    return rest;
  }

  add(buckets: Buckets): void {
    this.hdr.addAll(buckets);
  }

  get count(): number {
    return this.hdr.totalCount;
  }

  /** Gives the time in milliseconds at a percentile from 0 to 100, or 0 if the histogram is empty. */
  valueAt(percentile: number): number {
    return this.hdr.getValueAtPercentile(percentile) / 1000;
  }

  /** Gives null if the histogram is empty. Each figure is the top of its bucket, so none is too low. */
  percentiles(): Percentiles | null {
    const count = this.hdr.totalCount;
    if (count === 0) return null;
    const at = (percentile: number): number => this.valueAt(percentile);
    return { count, p50: at(50), p90: at(90), p99: at(99), p999: at(99.9), max: at(100) };
  }
}
