// latency.hlog: HdrHistogram's interval log, format 1.3. Its histograms add up to the summary's latency.
import { constants, deflateSync } from 'node:zlib';
import { isWarmUp, stageSpan } from '../profile/plan/plan.js';
import type { Buckets, Interval, RunRecord } from '../results/log/records.js';
import { bucketIndex, TimeHistogram } from '../results/totals/histogram.js';
import type { RunTotals } from '../results/totals/run-totals.js';
import { secondOf } from '../results/totals/seconds.js';
import { entryOf } from '../support/maps.js';

const COOKIE = 0x1c849313;
const COMPRESSED_COOKIE = 0x1c849314;
const HEADER_BYTES = 40;
const MAX_WORD_BYTES = 8;
const SIGNIFICANT_DIGITS = 3;
/** Every histogram declares this limit where it can, because some readers add them all to the first. */
const HIGHEST_TRACKABLE_US = 3_600_000_000;

/** Counts hardly repeat, so a search for matches finds little. Small tables are quick to set up for each line. */
const DEFLATE = { strategy: constants.Z_HUFFMAN_ONLY, memLevel: 5, windowBits: 9, chunkSize: 4000 };

/** Writes a number in ZigZag and then LEB128 encoding. */
function putWord(bytes: Buffer, at: number, word: number): number {
  let rest = word < 0 ? -2 * word - 1 : 2 * word;
  for (; rest > 0x7f; rest = Math.floor(rest / 0x80)) bytes[at++] = 0x80 | (rest % 0x80);
  bytes[at] = rest;
  return at + 1;
}

/** Encodes a histogram in HdrHistogram's compressed form, in Base64. */
export function encodeHistogram({ valueSteps, counts }: Buckets): string {
  const bytes = Buffer.alloc(HEADER_BYTES + 2 * MAX_WORD_BYTES * counts.length);
  let end = HEADER_BYTES;
  let value = 0;
  for (let entry = 0, next = 0; entry < counts.length; entry++) {
    const index = bucketIndex((value += valueSteps[entry]!));
    // A negative word stands for that many empty buckets.
    if (index > next) end = putWord(bytes, end, index - next === 1 ? 0 : next - index);
    end = putWord(bytes, end, counts[entry]!);
    next = index + 1;
  }
  bytes.writeUInt32BE(COOKIE, 0);
  bytes.writeUInt32BE(end - HEADER_BYTES, 4);
  bytes.writeUInt32BE(SIGNIFICANT_DIGITS, 12);
  bytes.writeBigUInt64BE(1n, 16);
  bytes.writeBigUInt64BE(BigInt(Math.max(HIGHEST_TRACKABLE_US, 2 * value)), 24);
  bytes.writeDoubleBE(1, 32);
  const compressed = deflateSync(bytes.subarray(0, end), DEFLATE);
  const frame = Buffer.alloc(8);
  frame.writeUInt32BE(COMPRESSED_COOKIE, 0);
  frame.writeUInt32BE(compressed.length, 4);
  return Buffer.concat([frame, compressed]).toString('base64');
}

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
