// What the watchers saw of the target: its memory, CPU and descriptors, and its alarms.
import { entryOf } from '../../support/maps.js';
import { median, slopesOf } from '../../support/slopes.js';
import type { TargetEvent, TargetSample } from '../log/records.js';
import { secondOf } from './seconds.js';
import type { Timeline, TimelinePoint } from './timeline.js';

export interface ResourceTrend {
  first: number;
  last: number;
  max: number;
  /** The largest rise from the first sample to the last of one process, so that a restart hides no leak. */
  growth: number;
  /** The slope over the process that lived longest. It is null with fewer than 8 points. */
  perHour: number | null;
}

/** `targetResources` in summary.json. It leaves out the boot and the warm-up. */
export interface TargetResources {
  rssBytes: ResourceTrend | null;
  /** The mean over the stages, where 1 is a whole core. */
  cpuShare: number | null;
  /** The transactions are those in both directions. */
  cpuMicrosPerTransaction: number | null;
  descriptors: ResourceTrend | null;
}

/** One entry of `targetEvents` in summary.json. It stands for all events of its group. */
export interface TargetEventFigures extends Pick<TargetEvent, 'kind' | 'count' | 'text'> {
  atSeconds: number;
  lastSeconds: number;
}

const MAX_GROUPS = 100;
const MIN_SLOPE_POINTS = 8;
/** What a restarted process takes within this time is no growth. */
const START_UP_MS = 10_000;

/** Gives the first line of an event's text, at a length that fits into a sentence. */
export function headlineOf({ text }: TargetEventFigures): string {
  return text.split('\n', 1)[0]!.slice(0, 200);
}

/** Follows one figure through the lives of the target's processes. */
class Gauge {
  private figures: Omit<ResourceTrend, 'perHour'> | undefined = undefined;
  private life: { fromMs: number; toMs: number; first: number } | undefined = undefined;
  private longestLife = { fromMs: 0, toMs: 0 };
  private earlierGrowth = -Infinity;

  add(atMs: number, value: number | undefined): void {
    if (value === undefined) return;
    const life = (this.life ??= { fromMs: atMs, toMs: atMs, first: value });
    if (this.earlierGrowth > -Infinity && atMs - life.fromMs <= START_UP_MS) life.first = value;
    const { first = value, max = value } = this.figures ?? {};
    const growth = Math.max(this.earlierGrowth, value - life.first);
    life.toMs = atMs;
    if (atMs - life.fromMs > this.longestLife.toMs - this.longestLife.fromMs) this.longestLife = life;
    this.figures = { first, last: value, max: Math.max(max, value), growth };
  }

  endLife(): void {
    this.earlierGrowth = this.figures?.growth ?? 0;
    this.life = undefined;
  }

  trend(points: TimelinePoint[], valueOf: (point: TimelinePoint) => number | null): ResourceTrend | null {
    const { fromMs, toMs } = this.longestLife;
    const series = points
      .filter(({ startSeconds, seconds }) => 1000 * startSeconds >= fromMs && 1000 * (startSeconds + seconds) <= toMs)
      .flatMap((point) => (valueOf(point) === null ? [] : [[point.startSeconds, valueOf(point)!] as const]));
    const perHour = series.length < MIN_SLOPE_POINTS ? null : Math.round(3600 * median(slopesOf(series))) || 0;
    return this.figures ? { ...this.figures, perHour } : null;
  }
}

export class TargetTotals {
  private readonly rss = new Gauge();
  private readonly descriptors = new Gauge();
  private readonly groups = new Map<string, TargetEventFigures>();
  private previous: TargetSample | undefined = undefined;

  /** The figures cover the time from `fromMs` on. */
  constructor(
    private readonly timeline: Timeline,
    private readonly fromMs: number,
  ) {}

  addSample(sample: TargetSample): void {
    const { atMs, rssBytes, descriptors, cpuMs = NaN } = sample;
    const { atMs: previousMs = atMs, cpuMs: previousCpuMs = NaN } = this.previous ?? {};
    const usedMs = cpuMs - previousCpuMs;
    // The CPU time of a process never falls, so a fall shows a restart.
    if (usedMs < 0 || sample.isRestarted) for (const gauge of [this.rss, this.descriptors]) gauge.endLife();
    const hasCpu = usedMs >= 0 && !sample.isRestarted;
    if (atMs > 0)
      this.timeline.addResources(secondOf(previousMs, atMs), sample, hasCpu ? [usedMs, atMs - previousMs] : [0, 0]);
    this.previous = sample;
    if (atMs < this.fromMs) return;
    this.rss.add(atMs, rssBytes);
    this.descriptors.add(atMs, descriptors);
  }

  addEvent({ atMs, kind, group, count, text }: TargetEvent): void {
    const atSeconds = Math.round(atMs) / 1000;
    const named = `${kind} ${group}`;
    const key = this.groups.size < MAX_GROUPS || this.groups.has(named) ? named : kind;
    const seen = entryOf(this.groups, key, () => ({ kind, atSeconds, lastSeconds: atSeconds, count: 0, text }));
    seen.count += count;
    seen.lastSeconds = Math.max(seen.lastSeconds, atSeconds);
    if (kind === 'alarm') this.timeline.addAlarms(Math.floor(atSeconds), count);
  }

  events(kind?: TargetEvent['kind']): TargetEventFigures[] {
    return [...this.groups.values()].filter((event) => kind === undefined || event.kind === kind);
  }

  /** Gives null if no watcher has given a sample. The load ended at `toMs`. */
  resources(toMs: number): TargetResources | null {
    if (!this.previous) return null;
    const points = this.timeline.points();
    const { cpuSeconds, seconds, transactions } = this.timeline.cpuBetween(this.fromMs, toMs);
    return {
      rssBytes: this.rss.trend(points, (point) => point.targetRssBytes),
      cpuShare: seconds > 0 ? Math.round((1000 * cpuSeconds) / seconds) / 1000 : null,
      cpuMicrosPerTransaction: transactions > 0 ? Math.round((1e7 * cpuSeconds) / transactions) / 10 : null,
      descriptors: this.descriptors.trend(points, (point) => point.targetDescriptors),
    };
  }
}
