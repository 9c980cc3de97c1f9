// latency.hlog: HdrHistogram's interval log, format 1.3. Its histograms add up to the summary's latency.
import { isWarmUp, stageSpan } from '../profile/plan.js';
import { TimeHistogram } from '../results/histogram.js';
import type { Buckets, Interval, RunRecord } from '../results/records.js';
import type { RunTotals } from '../results/run-totals.js';
import { secondOf } from '../results/seconds.js';
import { entryOf } from '../support/maps.js';
import { encodeHistogram } from './hlog-encoding.js';

/** A line covers a second, or for a long run the first of these that keeps the file to about so many lines. */
const WIDTHS_SECONDS = [1, 2, 5, 10, 30, 60, 300, 600];
const MAX_LINES = 10_000;
/** Workers report a little apart, so a line stays open until this many later ones have begun. */
const OPEN_LINES = 3;

/** The top of the last bucket, in microseconds. A bucket is as wide as the bits of its value past the eleventh. */
function highestIn({ valueSteps }: Buckets): number {
  const lowest = valueSteps.reduce((sum, step) => sum + step, 0);
  return lowest + 2 ** Math.max(0, lowest.toString(2).length - 11) - 1;
}

export class HlogWriter {
  private width = 1;
  private readonly open = new Map<number, TimeHistogram>();
  private readonly spare: TimeHistogram[] = [];
  private readonly workerEnds = new Map<number, number>();
  private firstOpen = 0;
  private endMs = 0;

  constructor(private readonly write: (text: string) => void) {}

  add({ header, interval }: RunRecord, run: RunTotals): void {
    if (header) this.begin(run);
    if (interval) this.addInterval(interval, run);
  }

  finish(): void {
    this.writeBefore(Infinity);
  }

  private begin({ header, plan }: RunTotals): void {
    const seconds = stageSpan(plan)[1] / 1000;
    this.width = WIDTHS_SECONDS.find((width) => seconds / width <= MAX_LINES) ?? 3600;
    const start = (header.startedAt / 1000).toFixed(3);
    this.write(
      [
        '#[Histogram log format version 1.3]',
        `#[StartTime: ${start} (seconds since epoch), ${new Date(header.startedAt).toISOString()}]`,
        `#[BaseTime: ${start} (seconds since epoch)]`,
        '#Latency from the planned send time, without the warm-up. Values are microseconds; Interval_Max is milliseconds.',
        '"StartTimestamp","Interval_Length","Interval_Max","Interval_Compressed_Histogram"\n',
      ].join('\n'),
    );
  }

  private addInterval({ worker, endMs, series }: Interval, { plan }: RunTotals): void {
    const line = Math.floor(secondOf(this.workerEnds.get(worker) ?? 0, endMs) / this.width);
    this.workerEnds.set(worker, endMs);
    this.endMs = Math.max(this.endMs, endMs);
    this.writeBefore(line - OPEN_LINES);
    const times = entryOf(this.open, Math.max(line, this.firstOpen), () => this.spare.pop() ?? new TimeHistogram());
    for (const { stage, latency } of series) if (!isWarmUp(plan, stage)) times.add(latency);
  }

  private writeBefore(limit: number): void {
    if (limit <= this.firstOpen) return;
    this.firstOpen = limit;
    for (const [line, times] of [...this.open].filter(([line]) => line < limit).sort(([a], [b]) => a - b)) {
      const start = line * this.width;
      const length = Math.min(this.width, Math.max(0.001, this.endMs / 1000 - start));
      const buckets = times.take();
      const figures = [start, length, highestIn(buckets) / 1000].map((figure) => figure.toFixed(3));
      this.write(`${figures.join(',')},${encodeHistogram(buckets)}\n`);
      this.open.delete(line);
      this.spare.push(times);
    }
  }
}
