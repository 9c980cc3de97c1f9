// Finds where one worker's failures lie: on which gateways, and in which stretch of time. It finds slow gateways too.
import type { FailureSpread, GatewayFailures, Stretch } from '../results/log/records.js';
import { median } from '../support/slopes.js';

/** The columns of a gateway's row. */
export const enum Column {
  sent,
  rejected,
  unusable,
  timedOut,
  /** The number of the gateway's latest request that was served. */
  lastServed,
  /** How many of the gateway's later requests have failed. */
  inARow,
  /** How many replies were timed, the sum of their latencies and of the logarithms of those, and the longest. */
  timed,
  sum,
  logSum,
  max,
  count,
}

const MAX_LISTED = 10;
/** Outcomes come only roughly in the order of sending. A failure this near to a stretch belongs to it. */
const MAX_GAP = 64;
/** A shorter stretch of failures is a burst of loss, which is left to the thresholds. */
const MIN_STRETCH_MS = 1000;
/** The median over all gateways is taken from at most this many. */
const MAX_COMPARED = 1000;

/** This is quicker than Math.log2, and stands for a value that is at most 6% too low. */
function roughLog2(microseconds: number): number {
  const whole = Math.min(microseconds, 2 ** 30) | 1;
  const power = 31 - Math.clz32(whole);
  return power - 1 + whole / (1 << power);
}

/** Requests are numbered from 1 in the order of sending. Times are readings of the clock. */
export class FailureTally {
  private readonly rows: Float64Array;
  private sent = 0;
  private lastServed = 0;
  private lastServedSentAt = 0;
  private open = { first: 0, last: -Infinity, failed: 0, fromMs: 0, toMs: 0 };
  private worst: Stretch | undefined = undefined;

  constructor(private readonly gateways: number) {
    // One more row takes the requests of any other gateway.
    this.rows = new Float64Array((gateways + 1) * Column.count);
  }

  rowOf(gateway = this.gateways): number {
    return Math.min(gateway, this.gateways) * Column.count;
  }

  /** Gives the request's number. */
  begin(row: number): number {
    this.rows[row + Column.sent]!++;
    return ++this.sent;
  }

  served(row: number, number: number, sentAt: number): void {
    const { rows } = this;
    if (number > this.lastServed) {
      this.lastServed = number;
      this.lastServedSentAt = sentAt;
    }
    if (number < rows[row + Column.lastServed]!) return;
    rows[row + Column.lastServed] = number;
    rows[row + Column.inARow] = 0;
  }

  failed(row: number, number: number, how: Column, sentAt: number, now: number): void {
    const { rows } = this;
    rows[row + how]!++;
    if (number > rows[row + Column.lastServed]!) rows[row + Column.inARow]!++;
    if (number < this.open.first - MAX_GAP || number > this.open.last + MAX_GAP) {
      this.worst = this.worstSoFar();
      this.open = { first: number, last: number, failed: 0, fromMs: sentAt, toMs: sentAt };
    }
    const { open } = this;
    open.failed++;
    open.first = Math.min(open.first, number);
    open.last = Math.max(open.last, number);
    open.fromMs = Math.min(open.fromMs, sentAt);
    // A closed loop sends nothing while it waits. If no later request has been served, the stretch lasts until now.
    open.toMs = Math.max(open.toMs, number > this.lastServed ? now : sentAt);
  }

  timed(row: number, latency: number): void {
    const { rows } = this;
    rows[row + Column.timed]!++;
    rows[row + Column.sum]! += latency;
    rows[row + Column.logSum]! += roughLog2(1000 * latency);
    if (latency > rows[row + Column.max]!) rows[row + Column.max] = latency;
  }

  failuresInARow(row: number): number {
    return this.rows[row + Column.inARow]!;
  }

  wasServed(gateway: number): boolean {
    return this.rows[this.rowOf(gateway) + Column.lastServed]! > 0;
  }

  /** Tells whether the gateway has sent just one request, and that has failed. */
  hasFailedOnlyTry(gateway: number): boolean {
    const row = this.rowOf(gateway);
    return this.rows[row + Column.sent] === 1 && this.rows[row + Column.inARow] === 1;
  }

  /** Gives the state so far, with times from `startedAt`. `endedAt` is for the end of the run, when an open request is lost. */
  spread(midOf: (gateway: number) => string, startedAt: number, tMax: number, endedAt?: number): FailureSpread {
    const { sent, lastServed, lastServedSentAt: fromMs, open } = this;
    const unserved = sent - lastServed;
    const isFinal =
      endedAt !== undefined && lastServed > 0 && unserved > 0 && (open.last > lastServed || endedAt - fromMs >= tMax);
    const final = isFinal
      ? { fromMs, toMs: open.last === sent ? open.toMs : endedAt, sent: unserved, failed: unserved }
      : undefined;
    const fromStart = (stretch: Stretch | undefined): Stretch | undefined =>
      stretch && stretch.toMs - stretch.fromMs >= MIN_STRETCH_MS
        ? { ...stretch, fromMs: Math.max(0, stretch.fromMs - startedAt), toMs: stretch.toMs - startedAt }
        : undefined;
    const listed = (rankOf: (row: number) => number): GatewayFailures[] =>
      this.highest(rankOf).map((gateway) => this.failuresAt(gateway, midOf(gateway), endedAt !== undefined));
    const typicalMs = this.medianLatency();
    // A few gateways may all be slower than those of the other workers, so they are all listed.
    const isCandidate = (each: GatewayFailures): boolean =>
      this.gateways <= MAX_LISTED || each.typicalMs > 2 * typicalMs!;
    return {
      gateways: listed((row) => this.failureRank(row)),
      slowest: listed((row) => this.typicalLatency(row)).filter(isCandidate),
      typicalMs,
      worst: fromStart(this.worstSoFar()),
      final: fromStart(final),
    };
  }

  private worstSoFar(): Stretch | undefined {
    const { first, last, failed, fromMs, toMs } = this.open;
    const sent = last - first + 1;
    const counts = 2 * failed >= sent && toMs - fromMs >= MIN_STRETCH_MS && failed > (this.worst?.failed ?? 0);
    return counts ? { fromMs, toMs, sent, failed } : this.worst;
  }

  /** Ranks by the share that failed, weighted by their number, or by the failures in a row if that says more. */
  private failureRank(row: number): number {
    const { rows } = this;
    const failed = rows[row + Column.rejected]! + rows[row + Column.unusable]! + rows[row + Column.timedOut]!;
    return failed === 0 ? 0 : Math.max(failed ** 2 / rows[row + Column.sent]!, rows[row + Column.inARow]! - 1);
  }

  /** Gives the geometric mean, or 0 if no reply was timed. */
  private typicalLatency(row: number): number {
    const timed = this.rows[row + Column.timed]!;
    return timed > 0 ? 2 ** (this.rows[row + Column.logSum]! / timed) / 1000 : 0;
  }

  private medianLatency(): number | undefined {
    const step = Math.ceil(this.gateways / MAX_COMPARED);
    const latencies: number[] = [];
    for (let gateway = 0; gateway < this.gateways; gateway += step)
      latencies.push(this.typicalLatency(this.rowOf(gateway)));
    return median(latencies.filter(Boolean));
  }

  /** Lists the gateways with the highest ranks above 0. */
  private highest(rankOf: (row: number) => number): number[] {
    const listed: { gateway: number; rank: number }[] = [];
    for (let gateway = 0, row = 0; gateway < this.gateways; gateway++, row += Column.count) {
      const rank = rankOf(row);
      if (rank <= (listed[MAX_LISTED - 1]?.rank ?? 0)) continue;
      listed.splice(listed.findLastIndex((each) => each.rank >= rank) + 1, 0, { gateway, rank });
      listed.length = Math.min(listed.length, MAX_LISTED);
    }
    return listed.map(({ gateway }) => gateway);
  }

  private failuresAt(gateway: number, mid: string, isOver: boolean): GatewayFailures {
    const row = this.rowOf(gateway);
    const [
      sent = 0,
      rejected = 0,
      unusable = 0,
      timedOut = 0,
      lastServed,
      inARow = 0,
      timed = 0,
      sum = 0,
      ,
      maxMs = 0,
    ] = this.rows.subarray(row, row + Column.count);
    const latency = { timed, meanMs: sum / Math.max(1, timed), typicalMs: this.typicalLatency(row), maxMs };
    return isOver && lastServed === 0
      ? { mid, sent, rejected, unusable, timedOut: sent - rejected - unusable, inARow: sent, ...latency }
      : { mid, sent, rejected, unusable, timedOut, inARow, ...latency };
  }
}
