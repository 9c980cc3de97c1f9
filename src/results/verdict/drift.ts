// How the target changed over the run.
import { measuredFrom } from '../../profile/plan/plan.js';
import { median, slopesOf } from '../../support/slopes.js';
import type { Outages } from '../totals/outages.js';
import type { RunTotals } from '../totals/run-totals.js';
import type { TimelinePoint } from '../totals/timeline.js';

/** The trend of one percentile of the latency, after the warm-up. */
export interface Trend {
  /** These are the latencies in the first quarter of the time and in the last. */
  firstMs: number;
  lastMs: number;
  /** The slope of a line through the timeline that spikes do not move. */
  msPerHour: number;
  direction: 'rising' | 'steady' | 'falling';
}

export interface Drift {
  /** This is null if fewer than 8 points have a latency, and in a capacity search or an overload test. */
  latencyTrend: { p50: Trend; p99: Trend } | null;
  /** The five worst points, ranked by the share that failed and then by p99. */
  worstIntervals: TimelinePoint[];
  outages: Outages;
  /** What the target had set up on the emulated gateways at the end. Null if that is not known. */
  contexts: { open: number; neverReleased: number; olderThanSeconds: number; oldestSeconds: number } | null;
}

export const MIN_TREND_POINTS = 8;
const WORST_INTERVALS = 5;
/** A trend is a change of at least this much over the run, in which most pairs of points agree. */
const MIN_CHANGE = 0.2;
const MIN_CHANGE_MS = 0.1;
const MIN_AGREEMENT = 0.65;

function trendOf(points: TimelinePoint[], key: 'p50' | 'p99', { timeline }: RunTotals): Trend {
  const slopes = slopesOf(points.map(({ startSeconds, latencyMs }) => [startSeconds, latencyMs![key]]));
  const quarter = Math.floor(points.length / 4);
  const [first, last] = [points.slice(0, quarter), points.slice(-quarter)];
  const typical = (part: TimelinePoint[]): number => median(part.map((each) => each.latencyMs![key]));
  const change = typical(last) - typical(first);
  const agreeing = slopes.filter((slope) => slope * change > 0).length;
  const opposing = slopes.filter((slope) => slope * change < 0).length;
  const isTrend =
    Math.abs(change) >= Math.max(MIN_CHANGE_MS, MIN_CHANGE * typical(first)) &&
    agreeing >= MIN_AGREEMENT * (agreeing + opposing);
  return {
    firstMs: timeline.latencyOver(first)![key],
    lastMs: timeline.latencyOver(last)![key],
    msPerHour: Math.round(3.6e6 * median(slopes)) / 1000 || 0,
    direction: !isTrend ? 'steady' : change > 0 ? 'rising' : 'falling',
  };
}

function failedShare({ errors, timeouts, latencyMs }: TimelinePoint): number {
  return (errors + timeouts) / Math.max(1, timeouts + (latencyMs?.count ?? 0));
}

function contextsOf({ contexts: all }: RunTotals): Drift['contexts'] {
  if (all.length === 0) return null;
  const longest = (key: 'olderThanMs' | 'oldestMs'): number =>
    Math.round(all.reduce((most, each) => Math.max(most, each[key]), 0) / 100) / 10;
  return {
    open: all.reduce((sum, { open }) => sum + open, 0),
    neverReleased: all.reduce((sum, { old }) => sum + old, 0),
    olderThanSeconds: longest('olderThanMs'),
    oldestSeconds: longest('oldestMs'),
  };
}

function pointsAfterWarmUp(run: RunTotals): TimelinePoint[] {
  const from = measuredFrom(run.plan);
  return run.timeline.points().filter((point) => 1000 * (point.startSeconds + point.seconds / 2) >= from);
}

export function latencyTrendOf(run: RunTotals): Drift['latencyTrend'] {
  const timed = pointsAfterWarmUp(run).filter(
    ({ latencyMs, startSeconds }) => latencyMs && 1000 * startSeconds < run.plannedEndMs,
  );
  if (timed.length < MIN_TREND_POINTS || run.plan.isSearch || run.plan.overload) return null;
  return { p50: trendOf(timed, 'p50', run), p99: trendOf(timed, 'p99', run) };
}

/** How many times as long the last quarter's latency is as the first's. Times too short to have a trend count as equal. */
export function growthOf({ firstMs, lastMs }: Trend): number {
  return Math.max(lastMs, MIN_CHANGE_MS) / Math.max(firstMs, MIN_CHANGE_MS);
}

export function driftOf(run: RunTotals): Drift {
  return {
    latencyTrend: latencyTrendOf(run),
    worstIntervals: pointsAfterWarmUp(run)
      .filter(({ latencyMs, timeouts }) => latencyMs ?? timeouts > 0)
      .sort((a, b) => failedShare(b) - failedShare(a) || (b.latencyMs?.p99 ?? 0) - (a.latencyMs?.p99 ?? 0))
      .slice(0, WORST_INTERVALS),
    outages: run.outages.outages(),
    contexts: contextsOf(run),
  };
}
