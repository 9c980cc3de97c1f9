import { createLogUpdate } from 'log-update';
import { stageSpan, type Plan } from '../profile/plan.js';
import type { Interval } from '../results/records.js';
import type { RunTotals } from '../results/run-totals.js';
import { Totals } from '../results/totals.js';
import { formatCount, formatNumber } from '../support/format.js';

/** A last interval shorter than this says too little about a rate to be shown. */
const MIN_SHOWN_MS = 500;

/** One line a second about the last second: rewritten in place on a terminal, and one under the other elsewhere. */
export class ProgressLine {
  private readonly live: ReturnType<typeof createLogUpdate> | undefined;
  private recent = new Totals();
  private provoked = 0;
  private shownUntil = 0;

  constructor(private readonly stream: NodeJS.WriteStream) {
    // With the cursor left alone, nothing has to be put right after a hard exit.
    this.live = stream.isTTY && process.env.TERM !== 'dumb' ? createLogUpdate(stream, { showCursor: true }) : undefined;
  }

  add(interval: Interval, run: RunTotals): void {
    for (const series of interval.series) this.recent.add(series, true);
    for (const { received } of interval.provoked) this.provoked += received;
    // The line waits for the slowest worker. One that has ended has reported a part of a second.
    const ends = [...run.workers.values()].map(({ endMs }) => endMs);
    const isWaiting =
      ends.length < run.plan.workers ||
      ends.some((end) => end < interval.endMs - MIN_SHOWN_MS && end > this.shownUntil - MIN_SHOWN_MS);
    if (isWaiting || interval.endMs - this.shownUntil < MIN_SHOWN_MS) return;
    const line = this.describe(interval.endMs, run);
    if (this.live) this.live(line);
    else this.stream.write(`${line}\n`);
    this.recent = new Totals();
    this.provoked = 0;
    this.shownUntil = interval.endMs;
  }

  clear(): void {
    this.live?.clear();
  }

  private describe(endMs: number, run: RunTotals): string {
    const { transactions: recent, latencyMs } = this.recent.figures();
    const { rejected, expectedErrors, unusable, timedOut, inFlight } = run.overall.figures().transactions;
    const perSecond = (count: number): string => `${formatCount((1000 * count) / (endMs - this.shownUntil))}/s`;
    return [
      phase(endMs, run.plan),
      `sent ${perSecond(recent.sent)}`,
      `answered ${perSecond(recent.answered)}`,
      ...(this.provoked > 0 ? [`provoked ${perSecond(this.provoked)}`] : []),
      latencyMs ? `p50 ${formatNumber(latencyMs.p50)} ms  p99 ${formatNumber(latencyMs.p99)} ms` : 'latency: no data',
      `open ${formatCount(inFlight)}`,
      `errors ${formatCount(rejected - expectedErrors + unusable)}`,
      `timeouts ${formatCount(timedOut)}`,
      `registered ${formatCount(run.gateways('registered'))}/${formatCount(run.plan.gateways.count)}`,
    ].join('  ');
  }
}

function phase(endMs: number, plan: Plan): string {
  const total = formatCount(Math.ceil(stageSpan(plan)[1] / 1000));
  const elapsed = formatCount(endMs / 1000).padStart(total.length);
  return endMs > stageSpan(plan)[1] + MIN_SHOWN_MS ? `${elapsed}s draining` : `${elapsed}/${total}s`;
}
