import { CoarseHistogram } from './coarse-histogram.js';
import type { Percentiles } from './histogram.js';
import type { Series } from './records.js';
import type { Second } from './seconds.js';

/** A stretch of the run. Requests count where they were sent, and outcomes where they came. */
export interface TimelinePoint {
  /** From the start of the run, which for a mix is when the gateways begin to boot. */
  startSeconds: number;
  seconds: number;
  offeredPerSecond: number;
  sentPerSecond: number;
  answeredPerSecond: number;
  provokedPerSecond: number;
  callsPerSecond: number;
  failedCallsPerSecond: number;
  /** The most that were open at the end of any of its seconds. */
  openCalls: number;
  /** These three are counts. Expected errors and timeouts are left out. */
  errors: number;
  timeouts: number;
  retransmitted: number;
  /** To within 1%, the warm-up included. */
  latencyMs: Percentiles | null;
  /** The fewest that were in service at the end of any of its seconds. */
  gatewaysInService: number;
  /** The most that were open at the end of any of its seconds. */
  inFlight: number;
  /** The share of the time that the busiest worker had to spare. */
  headroom: number;
}

const MAX_TIMELINE_POINTS = 600;
/** A last point shorter than this says too little about a rate. */
const MIN_POINT_SECONDS = 0.25;
const SUMS = [
  'offered',
  'sent',
  'answered',
  'provoked',
  'callAttempts',
  'callFailures',
  'errors',
  'timeouts',
  'retransmitted',
  'busyShare',
] as const;

type Part = Pick<Second, (typeof SUMS)[number] | 'inService' | 'inFlight' | 'openCalls'>;

class Bucket implements Part {
  offered = 0;
  sent = 0;
  answered = 0;
  provoked = 0;
  callAttempts = 0;
  callFailures = 0;
  errors = 0;
  timeouts = 0;
  retransmitted = 0;
  busyShare = 0;
  inService = Infinity;
  inFlight = 0;
  openCalls = 0;
  seconds = 0;

  constructor(readonly latency = new CoarseHistogram()) {}

  add(part: Part, seconds: number): void {
    for (const key of SUMS) this[key] += part[key];
    this.inService = Math.min(this.inService, part.inService);
    this.inFlight = Math.max(this.inFlight, part.inFlight);
    this.openCalls = Math.max(this.openCalls, part.openCalls);
    this.seconds += seconds;
  }
}

/** The run over time, in a bounded number of buckets: when they are used up, each pair becomes one. */
export class Timeline {
  /** How many seconds a point covers: a power of two. */
  width = 1;
  private buckets: Bucket[];
  private used = 0;
  private endMs = 0;

  constructor(plannedMs: number) {
    const length = Math.min(Math.ceil(plannedMs / 1000), MAX_TIMELINE_POINTS);
    this.buckets = Array.from({ length }, () => new Bucket());
  }

  addLatency(second: number, all: Series[]): void {
    const { latency } = this.bucketOf(second);
    for (const series of all) latency.add(series.latency);
  }

  addSecond(second: Second): void {
    this.bucketOf(second.index).add(second, 1);
    this.used = Math.floor(second.index / this.width) + 1;
    this.endMs = Math.max(this.endMs, second.endMs);
  }

  points(): TimelinePoint[] {
    let inService = 0;
    const points = this.buckets.slice(0, this.used).map((bucket, index): TimelinePoint => {
      const startSeconds = index * this.width;
      const seconds = Math.max(0.001, Math.min(this.width, Math.round(this.endMs - 1000 * startSeconds) / 1000));
      const perSecond = (count: number): number => Math.round((10 * count) / seconds) / 10;
      if (bucket.seconds > 0) inService = bucket.inService;
      return {
        startSeconds,
        seconds,
        offeredPerSecond: perSecond(bucket.offered),
        sentPerSecond: perSecond(bucket.sent),
        answeredPerSecond: perSecond(bucket.answered),
        provokedPerSecond: perSecond(bucket.provoked),
        callsPerSecond: perSecond(bucket.callAttempts),
        failedCallsPerSecond: perSecond(bucket.callFailures),
        openCalls: bucket.openCalls,
        errors: bucket.errors,
        timeouts: bucket.timeouts,
        retransmitted: bucket.retransmitted,
        latencyMs: bucket.latency.percentiles(),
        gatewaysInService: inService,
        inFlight: bucket.inFlight,
        // No worker reported on a second in which all were held up.
        headroom: bucket.seconds > 0 ? Math.round(1000 * (1 - bucket.busyShare / bucket.seconds)) / 1000 : 0,
      };
    });
    const last = points.at(-1);
    const isStub = last && points.length > 1 && last.seconds < MIN_POINT_SECONDS && last.errors + last.timeouts === 0;
    return isStub ? points.slice(0, -1) : points;
  }

  /** The latency over these points together. */
  latencyOver(points: readonly TimelinePoint[]): Percentiles | null {
    const sum = new CoarseHistogram();
    for (const { startSeconds } of points) sum.absorb(this.buckets[startSeconds / this.width]!.latency);
    return sum.percentiles();
  }

  private bucketOf(second: number): Bucket {
    while (second >= MAX_TIMELINE_POINTS * this.width) this.widen();
    const index = Math.floor(second / this.width);
    while (this.buckets.length <= index) this.buckets.push(new Bucket());
    return this.buckets[index]!;
  }

  private widen(): void {
    const kept: Bucket[] = [];
    const freed: Bucket[] = [];
    for (const [index, bucket] of this.buckets.entries()) {
      if (index % 2 === 0) {
        kept.push(bucket);
        continue;
      }
      kept.at(-1)!.add(bucket, bucket.seconds);
      kept.at(-1)!.latency.absorb(bucket.latency);
      bucket.latency.clear();
      freed.push(new Bucket(bucket.latency));
    }
    this.buckets = [...kept, ...freed];
    this.used = Math.ceil(this.used / 2);
    this.width *= 2;
  }
}
