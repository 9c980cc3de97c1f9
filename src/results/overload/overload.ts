// What a target did past its capacity (RFC 6357), and how long it took to recover (RFC 2544 26.5).
// It is read from the timeline and not from the stages, so it holds for steps, ramps and merged shards alike.
import { deadlineOf, stageSpan } from '../../profile/plan/plan.js';
import { median } from '../../support/slopes.js';
import { zeroCounters } from '../log/records.js';
import type { RunTotals } from '../totals/run-totals.js';
import type { TimelinePoint } from '../totals/timeline.js';
import { Totals } from '../totals/totals.js';

/** What the target had settled at under one offered load. */
export interface OverloadLevel {
  offeredPerSecond: number;
  goodputPerSecond: number;
  errorsPerSecond: number;
  p99Ms: number | null;
}

/** `overload` in summary.json. Times count from the start of the run. */
export interface Overload {
  /** `queued`: the excess was answered within the deadline, so the overload was too brief to tell more. */
  outcome: 'shed' | 'collapsed' | 'queued' | 'notReached';
  /** Goodput is the requests that succeed within this time. */
  deadlineMs: number;
  /** The highest goodput that the target kept up. */
  capacityPerSecond: number;
  peakOfferedPerSecond: number;
  /** The lowest goodput under overload, as a share of what the capacity allowed. */
  goodputShare: number | null;
  startSeconds: number | null;
  /** When the load was back under the capacity. It is null if it never was. */
  backSeconds: number | null;
  /** The time from then until the target served as it had before. It is null if it never did. */
  recoverySeconds: number | null;
  /** How long the load ran on after it was back. */
  observedSeconds: number | null;
  /** What became of the requests that did not succeed in time, from the start of the overload on. */
  excess: { refused: number; timedOut: number; late: number };
  /** Goodput against the offered load, up to the end of the overload. */
  curve: OverloadLevel[];
}

type Points = readonly TimelinePoint[];

/** A load is past the capacity above the first factor of it, and back below the second. */
const [PAST, BACK] = [1.1, 0.9];
/** Medians over this many points ignore a burst, and a pause of the generator. */
const SUSTAINED = 3;
/** A collapse or a recovery must hold for this many points. */
const SETTLED = 5;
/** A target has collapsed when its goodput is under this share of its capacity. */
export const COLLAPSED = 0.5;
/** A target has shed load if it refused or lost at least this share of the excess. */
const MIN_SHED = 0.1;
/** A point is sound if at most this share failed, and its median latency is within this factor and margin of the usual. */
const SOUND = { failed: 0.02, factor: 2, marginMs: 10 };
/** Loads within this factor of each other are one level of the curve. */
const LEVEL = 1.12;

const offered = (point: TimelinePoint): number => point.offeredPerSecond;
const good = (point: TimelinePoint): number => point.goodPerSecond;
const tenths = (value: number): number => Math.round(10 * value) / 10;
const sumOf = (points: Points, read: (point: TimelinePoint) => number): number =>
  points.reduce((sum, point) => sum + read(point), 0);

/** Gives the median of each run of `size` values, or of all if there are fewer. */
function medians(values: number[], size: number): number[] {
  const count = values.length === 0 ? 0 : Math.max(1, values.length - size + 1);
  return Array.from({ length: count }, (_, at) => median(values.slice(at, at + size)));
}

/** The points that lie within the stages. */
export function loadedPoints(run: RunTotals, all: Points = run.timeline.points()): Points {
  const [from, to] = [stageSpan(run.plan)[0] / 1000, run.loadEndMs / 1000];
  return all.filter(({ startSeconds, seconds }) => startSeconds >= from - 0.1 && startSeconds + seconds <= to + 0.1);
}

export function capacityIn(points: Points): number {
  return Math.max(0, ...medians(points.map(good), SUSTAINED));
}

function curveOf(points: Points): OverloadLevel[] {
  const levels: TimelinePoint[][] = [];
  for (const point of points.filter(offered).sort((a, b) => offered(a) - offered(b))) {
    const level = levels.at(-1);
    if (level && offered(point) <= LEVEL * offered(level[0]!)) level.push(point);
    else levels.push([point]);
  }
  // A lone point between steps is a mix of two loads. In a steep ramp there are no others.
  const held = levels.filter(({ length }) => length > 1);
  return (2 * held.length < levels.length - 1 ? levels : held).map((level) => {
    const last = level.sort((a, b) => a.startSeconds - b.startSeconds).slice(level.length > 2 ? -SUSTAINED : -1);
    const tails = last.flatMap(({ latencyMs }) => latencyMs?.p99 ?? []);
    return {
      offeredPerSecond: median(level.map(offered)),
      goodputPerSecond: median(last.map(good)),
      errorsPerSecond: tenths(median(last.map(({ errors, seconds }) => errors / seconds))),
      p99Ms: tails.length > 0 ? median(tails) : null,
    };
  });
}

/** One run's timeline, cut at the start of the overload, the return of the load and the recovery. */
export class OverloadAnalysis {
  readonly capacity: number;
  /** These three are places in `points`, or -1 for what did not happen. */
  private readonly start: number;
  private readonly back: number;
  private readonly recovered: number;
  private readonly all: Points;
  private readonly points: Points;

  constructor(private readonly run: RunTotals) {
    this.all = run.timeline.points();
    const points = (this.points = loadedPoints(run, this.all));
    const capacity = (this.capacity = capacityIn(points));
    const isPast = (rate: number): boolean => rate > PAST * capacity + 1;
    const lasts = (at: number, read: typeof offered): boolean =>
      at >= 0 && points.slice(at, at + SUSTAINED).filter((point) => isPast(read(point))).length === SUSTAINED;
    // Only what was sent can overload the target. What is skipped later, by gateways that have lost it, is still offered.
    this.start = capacity > 0 ? points.findIndex((_, at) => lasts(at, (point) => point.sentPerSecond)) : -1;
    const last = this.start < 0 ? Infinity : points.findLastIndex((_, at) => lasts(at, offered));
    this.back = points.findIndex((point, at) => at > last && offered(point) < BACK * capacity);
    this.recovered = this.back < 0 ? -1 : this.findRecovery();
  }

  get isReached(): boolean {
    return this.start >= 0;
  }

  figures(): Overload {
    const { points, start, back, recovered, isReached } = this;
    const timeOf = (at: number): number | null => points[at]?.startSeconds ?? null;
    const [startSeconds, backSeconds] = [timeOf(start), timeOf(back)];
    const since = this.all.filter((point) => point.startSeconds >= (startSeconds ?? Infinity));
    const [refused, timedOut, late] = (['errors', 'timeouts', 'late'] as const).map((key) =>
      sumOf(since, (point) => point[key]),
    );
    const rising = points.slice(0, back < 0 ? undefined : back);
    const excess = sumOf(
      rising.slice(start),
      (point) => Math.max(0, point.sentPerSecond - this.capacity) * point.seconds,
    );
    const goodputShare = isReached ? this.goodputShare() : null;
    const isShed = refused! + timedOut! + late! >= MIN_SHED * excess;
    return {
      outcome: !isReached ? 'notReached' : goodputShare! < COLLAPSED ? 'collapsed' : isShed ? 'shed' : 'queued',
      deadlineMs: deadlineOf(this.run.plan)!,
      capacityPerSecond: this.capacity,
      peakOfferedPerSecond: Math.max(0, ...medians(points.map(offered), SUSTAINED)),
      goodputShare,
      startSeconds,
      backSeconds,
      recoverySeconds: recovered < 0 ? null : timeOf(recovered)! - backSeconds!,
      observedSeconds: back < 0 ? null : tenths(sumOf(points.slice(back), ({ seconds }) => seconds)),
      excess: { refused: refused!, timedOut: timedOut!, late: late! },
      curve: this.capacity > 0 ? curveOf(rising) : [],
    };
  }

  /** How long the target has served as it did before the overload. */
  get recoveredSeconds(): number {
    return this.recovered < 0 ? 0 : sumOf(this.points.slice(this.recovered), ({ seconds }) => seconds);
  }

  /** The requests from before the load neared the capacity, and from after the recovery. */
  totalsOutside(): Totals {
    const { points, start, recovered, run } = this;
    const isCalm = (point: TimelinePoint): boolean =>
      offered(point) < BACK * this.capacity && good(point) >= BACK * offered(point);
    const calm = points.slice(0, start).findLastIndex(isCalm);
    const from = points[Math.max(0, calm)]!.startSeconds;
    const to = points[recovered]?.startSeconds ?? Infinity;
    const outside = (lag: number): Points =>
      this.all.filter(
        ({ startSeconds, seconds }) =>
          startSeconds + seconds <= from + Math.floor(lag) || startSeconds >= to + Math.ceil(lag),
      );
    const kept = outside(0);
    const sent = Math.round(sumOf(kept, (point) => point.sentPerSecond * point.seconds));
    const rejected = sumOf(kept, ({ errors }) => errors);
    // A request times out T-MAX after it was sent.
    const timedOut = sumOf(outside(run.plan.transactions.tMax / 1000), ({ timeouts }) => timeouts);
    const none = { valueSteps: [], counts: [] };
    const counters = { ...zeroCounters(), sent, rejected, timedOut, answered: sent - rejected - timedOut };
    const timings = { latency: run.timeline.bucketsOver(kept), serviceTime: none, sendLag: none };
    const totals = new Totals();
    totals.add({ procedure: '', stage: 0, errors: [], ...counters, ...timings }, true);
    return totals;
  }

  /** A queue can outgrow the deadline after the load is back, so the recovery counts too. A refusal then is no collapse. */
  private goodputShare(): number {
    const { points, start, back, recovered, capacity } = this;
    const shares = points.slice(start, recovered < 0 ? undefined : recovered).flatMap((point, place) => {
      const served = good(point) + (back >= 0 && start + place >= back ? point.errors / point.seconds : 0);
      const possible = Math.min(point.sentPerSecond, capacity);
      return possible > 0 ? served / possible : [];
    });
    return Math.round(1000 * Math.min(1, ...medians(shares, SETTLED))) / 1000;
  }

  private findRecovery(): number {
    const { points, start, back, all, run } = this;
    const p50s = (some: Points): number[] => some.flatMap(({ latencyMs }) => latencyMs?.p50 ?? []);
    const before = points.slice(0, start);
    const level = LEVEL * median(points.slice(back).map(offered));
    const usual = p50s(before.filter((point) => offered(point) <= level));
    const usualMs = usual.length > 0 ? median(usual.slice(-SETTLED)) : Math.min(...p50s(all));
    const inService = Math.min(before.at(-1)?.gatewaysInService ?? 0, points[start]!.gatewaysInService);
    const lag = run.plan.transactions.tMax / 1000 / run.timeline.width;
    const isSound = (point: TimelinePoint): boolean => {
      const { startSeconds, seconds, errors, sentPerSecond, latencyMs } = point;
      const timeouts = all[startSeconds / run.timeline.width + Math.ceil(lag)]?.timeouts ?? 0;
      const isServed =
        good(point) >= COLLAPSED * sentPerSecond && errors + timeouts <= SOUND.failed * sentPerSecond * seconds;
      const isPrompt = latencyMs !== null && latencyMs.p50 <= SOUND.factor * usualMs + SOUND.marginMs;
      return isServed && isPrompt && point.late === 0 && point.gatewaysInService >= (1 - SOUND.failed) * inService;
    };
    const sound = points.map(isSound);
    return sound.findIndex(
      (_, at) => at >= back && at + 2 <= sound.length && sound.slice(at, at + SETTLED).every(Boolean),
    );
  }
}

/** Gives undefined unless the profile is meant to pass the capacity, or its stages came back from a load that did. */
export function analyseOverload(run: RunTotals): OverloadAnalysis | undefined {
  if (deadlineOf(run.plan) === undefined || run.fuzz) return undefined;
  const analysis = new OverloadAnalysis(run);
  return run.plan.overload || analysis.isReached ? analysis : undefined;
}
