// Reads run.pb a piece at a time, and gets past what a crash or a bad disk left in it.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { formatCount } from '../../support/format.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import type { RunRecord } from './records.js';
import { decodeRecord, ofKnownFormat } from './run-log.js';
import { LENGTH_DELIMITED } from './series-reader.js';

/** The read window is small, because a merge opens a reader for each shard. */
const WINDOW_BYTES = 1 << 17;
const MAX_RECORD_BYTES = 1 << 26;
const MAX_VARINT_BYTES = 4;

export class LogReader {
  private readonly file: number;
  private readonly size: number;
  private window = Buffer.allocUnsafe(WINDOW_BYTES);
  private windowStart = 0;
  private windowEnd = 0;
  private position = 0;
  /** Where the last varint or record that was read ends. */
  private after = 0;
  private readonly damage = { firstAt: 0, bytes: 0 };
  private tailBytes = 0;

  constructor(readonly path: string) {
    this.file = this.reading(() => openSync(path, 'r'));
    this.size = fstatSync(this.file).size;
  }

  /** Describes any damage in the part of the file that has been read. */
  get fault(): string | undefined {
    const { firstAt, bytes } = this.damage;
    if (bytes > 0) return `run.pb is damaged from byte ${firstAt}, and ${formatCount(bytes)} bytes were left out`;
    return this.tailBytes > 0
      ? `the last ${formatCount(this.tailBytes)} bytes of run.pb are no whole record`
      : undefined;
  }

  /** Reads the header. A file that does not start with a record is not searched for one. */
  first(): RunRecord | undefined {
    const record = ofKnownFormat(this.recordAt(0));
    if (record) this.position = this.after;
    return record;
  }

  /** The next sound record after the header, or undefined at the end of the file. */
  next(): RunRecord | undefined {
    const from = this.position;
    for (let at = from; at < this.size; at++) {
      const record = this.recordAt(at);
      const end = this.after;
      if (!record || (at > from && !this.isNoAccident(record, end))) continue;
      if (record.header)
        throw new UsageError(`${this.path} holds more than one run. Shards are joined by mcstorm merge`);
      if (at > from && this.damage.bytes === 0) this.damage.firstAt = from;
      this.damage.bytes += at - from;
      this.position = end;
      return record;
    }
    this.tailBytes += this.size - from;
    this.position = this.size;
    return undefined;
  }

  close(): void {
    closeSync(this.file);
  }

  /** Checks a record that was found after damage. Histogram bytes can look like a record, but not like an interval or a plan. */
  private isNoAccident({ header, interval }: RunRecord, end: number): boolean {
    if (header) return header.planJson.startsWith('{"');
    return interval !== undefined || end === this.size || this.recordAt(end) !== undefined;
  }

  /** A record has one field, so its two lengths must agree. That is how the next one is found after damage. */
  private recordAt(at: number): RunRecord | undefined {
    this.load(at, 2 * MAX_VARINT_BYTES + 1);
    const length = this.varintAt(at);
    const start = this.after;
    const end = start + length;
    if (!(length >= 2 && length <= MAX_RECORD_BYTES && end <= this.size)) return undefined;
    if ((this.window[start - this.windowStart]! & 0x87) !== LENGTH_DELIMITED) return undefined;
    if (this.varintAt(start + 1) + this.after !== end) return undefined;
    this.load(at, end - at);
    this.after = end;
    return decodeRecord(this.window, start - this.windowStart, end - this.windowStart);
  }

  private varintAt(at: number): number {
    let value = 0;
    for (let index = 0; index < MAX_VARINT_BYTES && at + index < this.windowEnd; index++) {
      const byte = this.window[at + index - this.windowStart]!;
      value |= (byte & 0x7f) << (7 * index);
      this.after = at + index + 1;
      if (byte < 0x80) return value;
    }
    return NaN;
  }

  private load(at: number, length: number): void {
    if (at >= this.windowStart && Math.min(at + length, this.size) <= this.windowEnd) return;
    if (length > this.window.length) this.window = Buffer.allocUnsafe(length);
    this.windowStart = at;
    this.windowEnd = at + this.reading(() => readSync(this.file, this.window, 0, this.window.length, at));
  }

  private reading<Result>(read: () => Result): Result {
    try {
      return read();
    } catch (error) {
      throw new UsageError(`cannot read ${this.path}: ${reasonOf(error)}`);
    }
  }
}
