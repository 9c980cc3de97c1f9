// Reads run.pb a piece at a time, and gets past what a crash or a bad disk left in it.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { formatCount } from '../../support/format.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import { RUN_FORMAT_VERSION, type RunRecord } from './records.js';
import { Checksum, decodeRecord, ofKnownFormat } from './run-log.js';
import { LENGTH_DELIMITED } from './series-reader.js';

/** The read window is small, because a merge opens a reader for each shard. */
const WINDOW_BYTES = 1 << 17;
const MAX_RECORD_BYTES = 1 << 28;
const MAX_VARINT_BYTES = 4;
/** The search for a spare header ends here, so that a large file of another kind is refused in a second or two. */
const MAX_SEARCHED_BYTES = 1 << 24;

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
  /** This is false for format 1. */
  private hasChecksums = true;
  /** The number of the record that `recordAt` has just checked. */
  private number = 0;
  private nextNumber = 1;
  /** The numbers that were passed over, each range with the place where it was due. */
  private readonly gaps: { from: number; to: number; at: number }[] = [];

  constructor(readonly path: string) {
    this.file = this.reading(() => openSync(path, 'r'));
    this.size = fstatSync(this.file).size;
  }

  /** Describes any damage in the part of the file that has been read. */
  get fault(): string | undefined {
    const { firstAt, bytes } = this.damage;
    if (bytes > 0) return `run.pb is damaged from byte ${firstAt}, and ${formatCount(bytes)} bytes were left out`;
    const [gap] = this.gaps;
    if (gap) return `run.pb has records missing or out of order at byte ${gap.at}`;
    return this.tailBytes > 0
      ? `the last ${formatCount(this.tailBytes)} bytes of run.pb, from byte ${this.size - this.tailBytes}, are no whole record`
      : undefined;
  }

  /** Reads the header, or its spare if the first is damaged. Returns undefined if the file has neither. */
  first(): RunRecord | undefined {
    const record = this.recordAt(0) ?? this.headerWithoutChecksum();
    if (record?.header) {
      this.position = this.after;
      return ofKnownFormat(record);
    }
    for (let at = 0; at < Math.min(this.size, MAX_SEARCHED_BYTES); at++) {
      const header = this.recordAt(at)?.spareHeader;
      if (header) return ofKnownFormat({ header });
    }
    return undefined;
  }

  /** The next sound record after the header, or undefined at the end of the file. */
  next(): RunRecord | undefined {
    for (let at = this.position; at < this.size; at++) {
      const record = this.recordAt(at);
      const { after: end, position: from } = this;
      if (!record || (at > from && !this.hasChecksums && !this.isNoAccident(record, end))) continue;
      if (record.header)
        throw new UsageError(`${this.path} holds more than one run. Shards are joined by mcstorm merge`);
      const isRepeated = this.hasChecksums && !record.spareHeader && !this.claim(this.number, from);
      if (this.damage.bytes === 0) this.damage.firstAt = from;
      this.damage.bytes += (isRepeated ? end : at) - from;
      this.position = end;
      if (!isRepeated && !record.spareHeader) return record;
      at = end - 1;
    }
    this.tailBytes += this.size - this.position;
    this.position = this.size;
    return undefined;
  }

  close(): void {
    closeSync(this.file);
  }

  /** Reads the header of format 1, or of a later format whose checksums this version does not know. */
  private headerWithoutChecksum(): RunRecord | undefined {
    this.hasChecksums = false;
    const record = this.recordAt(0);
    const version = record?.header?.formatVersion;
    if (version !== undefined && version !== RUN_FORMAT_VERSION && !this.isChecksumAt(this.after)) return record;
    this.hasChecksums = true;
    return undefined;
  }

  /** Notes that the record with this number has been read. Returns false if it had been read before. */
  private claim(number: number, at: number): boolean {
    if (number >= this.nextNumber) {
      if (number > this.nextNumber) this.gaps.push({ from: this.nextNumber, to: number, at });
      this.nextNumber = number + 1;
      return true;
    }
    const gap = this.gaps.findLast(({ from, to }) => from <= number && number < to);
    if (!gap) return false;
    if (number > gap.from) this.gaps.push({ ...gap, to: number });
    gap.from = number + 1;
    return true;
  }

  private isChecksumAt(at: number): boolean {
    if (at + Checksum.size > this.size) return false;
    this.load(at, Checksum.size);
    return this.window.readUInt16BE(at - this.windowStart) === ((Checksum.length << 8) | Checksum.tag);
  }

  /** Checks a record of format 1 that was found after damage. Histogram bytes can look like a record, but not like an interval or a plan. */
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
    this.after = this.hasChecksums ? end + Checksum.size : end;
    // A long candidate is read only if a checksum follows it.
    if (this.hasChecksums && length > WINDOW_BYTES && !this.isChecksumAt(end)) return undefined;
    this.load(at, this.after - at);
    if (this.hasChecksums) {
      if (!this.isChecksumAt(end)) return undefined;
      const { window, windowStart } = this;
      this.number = window.readUInt32LE(end - windowStart + Checksum.numberAt);
      const crc = crc32(window.subarray(at - windowStart, end - windowStart), this.number);
      if (crc !== window.readUInt32LE(end - windowStart + Checksum.crcAt)) return undefined;
    }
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
