import { zeros, type Buckets, type Series, type TargetSample } from '../log/records.js';
import type { Percentiles } from './histogram.js';
import { SUMS, type Second } from './seconds.js';

/** 64 slots for each power of two, up to about two minutes. The last slot takes whatever is longer. */
const SLOT_BITS = 6;
const MAX_US = 2 ** 27 - 1;

function slotOf(microseconds: number): number {
  const shift = 31 - SLOT_BITS - Math.clz32(microseconds | (1 << SLOT_BITS));
  return (shift << SLOT_BITS) + (microseconds >>> shift);
}

const SLOTS = slotOf(MAX_US) + 1;

function middleOf(slot: number): number {
  const shift = Math.max(0, (slot >> SLOT_BITS) - 1);
  return ((slot - (shift << SLOT_BITS)) << shift) + ((1 << shift) >> 1);
}

/** Holds times to within 1%, in a tenth of a TimeHistogram's memory, so that each point of a timeline can have one. */
export class CoarseHistogram {
  // Filling it takes the memory now. Left to the first use, a soak would seem to grow for its first ten minutes.
  private readonly slots = new Float64Array(SLOTS).fill(0);
  private max = -1;

  add({ valueSteps, counts }: Buckets): void {
    if (counts.length === 0) return;
    let value = 0;
    for (let index = 0; index < counts.length; index++) {
      value += valueSteps[index]!;
      this.slots[slotOf(value < MAX_US ? value : MAX_US)]! += counts[index]!;
    }
    if (value > this.max) this.max = value;
  }

  absorb(other: CoarseHistogram): void {
    for (let slot = 0; slot < SLOTS; slot++) this.slots[slot]! += other.slots[slot]!;
    this.max = Math.max(this.max, other.max);
  }

  clear(): void {
    this.slots.fill(0);
    this.max = -1;
  }

  buckets(): Buckets {
    const used = [...this.slots.keys()].filter((slot) => this.slots[slot]! > 0);
    const values = used.map((slot) => Math.min(middleOf(slot), this.max));
    return {
      valueSteps: values.map((value, at) => value - (values[at - 1] ?? 0)),
      counts: used.map((slot) => this.slots[slot]!),
    };
  }

  percentiles(): Percentiles | null {
    const { slots, max } = this;
    const count = slots.reduce((sum, each) => sum + each, 0);
    if (count === 0) return null;
    let [slot, seen] = [-1, 0];
    const at = (permille: number): number => {
      while (1000 * seen < permille * count && slot < SLOTS - 1) seen += slots[++slot]!;
      return (slot === SLOTS - 1 ? max : Math.min(middleOf(slot), max)) / 1000;
    };
    return { count, p50: at(500), p90: at(900), p99: at(990), p999: at(999), max: max / 1000 };
  }
}

/** A stretch of the run. Requests count where they were sent, and outcomes where they came. */
export interface TimelinePoint {
  /** Time counts from the start of the run. With a mix, that is when the gateways begin to boot. */
  startSeconds: number;
  seconds: number;
  offeredPerSecond: number;
  sentPerSecond: number;
  answeredPerSecond: number;
  /** The goodput: requests that succeeded, or got an expected error. Where overload is examined, the `late` are left out. */
  goodPerSecond: number;
  late: number;
  provokedPerSecond: number;
  callsPerSecond: number;
  failedCallsPerSecond: number;
  trunkAttemptsPerSecond: number;
  trunkAnswersPerSecond: number;
  trunkFailuresPerSecond: number;
  /** The most calls that were open at the end of any of its seconds. */
  openCalls: number;
  /** These three are counts. Expected errors and timeouts are left out. */
  errors: number;
  timeouts: number;
  retransmitted: number;
  /** The latency is exact to 1%, and includes the warm-up. */
  latencyMs: Percentiles | null;
  /** The fewest gateways that were in service at the end of any of its seconds. */
  gatewaysInService: number;
  /** The most requests that were open at the end of any of its seconds. */
  inFlight: number;
  /** The share of the time that the busiest worker had to spare. */
  headroom: number;
  /** These three are null unless a watcher gave them. Memory and descriptors are the highest within the point. */
  targetRssBytes: number | null;
  targetCpuShare: number | null;
  targetDescriptors: number | null;
  /** How many alarms the target's logs had. */
  alarms: number;
}

const MAX_TIMELINE_POINTS = 600;
/** A last point shorter than this says too little about a rate. */
const MIN_POINT_SECONDS = 0.25;

class Bucket {
  readonly sums = zeros(SUMS);
  busyShare = 0;
  inService = Infinity;
  inFlight = 0;
  openCalls = 0;
  seconds = 0;
  /** The target used `cpuMs` of CPU time in `cpuSpanMs`. The other two are -1 without a sample. */
  target = { cpuMs: 0, cpuSpanMs: 0, rssBytes: -1, descriptors: -1 };
  alarms = 0;

  constructor(readonly latency = new CoarseHistogram()) {}

  add(part: Second | Bucket, seconds: number): void {
    const sums = 'sums' in part ? part.sums : part;
    for (const key of SUMS) this.sums[key] += sums[key];
    this.busyShare += part.busyShare;
    this.inService = Math.min(this.inService, part.inService);
    this.inFlight = Math.max(this.inFlight, part.inFlight);
    this.openCalls = Math.max(this.openCalls, part.openCalls);
    this.seconds += seconds;
  }

  addTarget({ cpuMs, cpuSpanMs, rssBytes, descriptors }: Bucket['target']): void {
    const { target } = this;
    target.cpuMs += cpuMs;
    target.cpuSpanMs += cpuSpanMs;
    target.rssBytes = Math.max(target.rssBytes, rssBytes);
    target.descriptors = Math.max(target.descriptors, descriptors);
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

  addResources(second: number, sample: TargetSample, [cpuMs, cpuSpanMs]: [number, number]): void {
    const { rssBytes = -1, descriptors = -1 } = sample;
    this.bucketOf(second).addTarget({ cpuMs, cpuSpanMs, rssBytes, descriptors });
  }

  addAlarms(second: number, count: number): void {
    this.bucketOf(second).alarms += count;
  }

  /** Adds up the target's CPU time and transactions over the points that lie mostly between these times and have both. */
  cpuBetween(fromMs: number, toMs: number): { cpuSeconds: number; seconds: number; transactions: number } {
    const sum = { cpuSeconds: 0, seconds: 0, transactions: 0 };
    for (const { startSeconds, seconds } of this.points()) {
      const { target, sums } = this.buckets[startSeconds / this.width]!;
      const middleMs = 1000 * (startSeconds + seconds / 2);
      if (target.cpuSpanMs === 0 || middleMs < fromMs || (middleMs > toMs && sum.seconds > 0)) continue;
      sum.cpuSeconds += (seconds * target.cpuMs) / target.cpuSpanMs;
      sum.seconds += seconds;
      sum.transactions += sums.replies + sums.provoked;
    }
    return sum;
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
      const { sums, target } = bucket;
      if (bucket.seconds > 0) inService = bucket.inService;
      return {
        startSeconds,
        seconds,
        offeredPerSecond: perSecond(sums.offered),
        sentPerSecond: perSecond(sums.sent),
        answeredPerSecond: perSecond(sums.answered),
        goodPerSecond: perSecond(Math.max(0, sums.good)),
        late: sums.late,
        provokedPerSecond: perSecond(sums.provoked),
        callsPerSecond: perSecond(sums.callAttempts),
        failedCallsPerSecond: perSecond(sums.callFailures),
        trunkAttemptsPerSecond: perSecond(sums.trunkAttempts),
        trunkAnswersPerSecond: perSecond(sums.trunkAnswers),
        trunkFailuresPerSecond: perSecond(sums.trunkFailures),
        openCalls: bucket.openCalls,
        errors: sums.errors,
        timeouts: sums.timeouts,
        retransmitted: sums.retransmitted,
        latencyMs: bucket.latency.percentiles(),
        gatewaysInService: inService,
        inFlight: bucket.inFlight,
        // No worker reported on a second in which all were held up.
        headroom: bucket.seconds > 0 ? Math.round(1000 * (1 - bucket.busyShare / bucket.seconds)) / 1000 : 0,
        targetRssBytes: target.rssBytes < 0 ? null : target.rssBytes,
        targetCpuShare: target.cpuSpanMs > 0 ? Math.round((1000 * target.cpuMs) / target.cpuSpanMs) / 1000 : null,
        targetDescriptors: target.descriptors < 0 ? null : target.descriptors,
        alarms: bucket.alarms,
      };
    });
    const last = points.at(-1);
    const isStub =
      last && points.length > 1 && last.seconds < MIN_POINT_SECONDS && last.errors + last.timeouts + last.alarms === 0;
    return isStub ? points.slice(0, -1) : points;
  }

  /** Gives the latency over these points together. */
  latencyOver(points: readonly TimelinePoint[]): Percentiles | null {
    return this.sumOver(points).percentiles();
  }

  bucketsOver(points: readonly TimelinePoint[]): Buckets {
    return this.sumOver(points).buckets();
  }

  private sumOver(points: readonly TimelinePoint[]): CoarseHistogram {
    const sum = new CoarseHistogram();
    for (const { startSeconds } of points) sum.absorb(this.buckets[startSeconds / this.width]!.latency);
    return sum;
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
      kept.at(-1)!.addTarget(bucket.target);
      kept.at(-1)!.alarms += bucket.alarms;
      bucket.latency.clear();
      freed.push(new Bucket(bucket.latency));
    }
    this.buckets = [...kept, ...freed];
    this.used = Math.ceil(this.used / 2);
    this.width *= 2;
  }
}
