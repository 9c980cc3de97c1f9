// Nearly all of run.pb is series. The library's decoder makes an object of each 64-bit number, so these are read by hand.
import type { Buckets, ErrorCount, Provoked, Series } from './records.js';

const VARINT = 0;
const FIXED_64 = 1;
export const LENGTH_DELIMITED = 2;
const FIXED_32 = 5;
/** Histograms hold times of under a year, in microseconds. */
const MAX_VALUE = 2 ** 45;
const names = new Array<string>(509).fill('');

/** Reads protobuf's wire format. Throws a RangeError on what is not that. */
export class WireReader {
  constructor(
    readonly bytes: Buffer,
    public at: number,
  ) {}

  varint(): number {
    const { bytes } = this;
    let byte = bytes[this.at++]!;
    if (byte < 0x80) return byte;
    let value = byte & 0x7f;
    for (let scale = 128; scale < 2 ** 64; scale *= 128) {
      byte = bytes[this.at++]!;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new RangeError('not a varint');
  }

  /** Reads the length of a field that must lie before `limit`, and gives where it ends. */
  endOfField(limit: number): number {
    const end = this.varint() + this.at;
    if (end > limit) throw new RangeError('a field is too long');
    return end;
  }

  skip(tag: number, limit: number): void {
    const type = tag < 8 ? -1 : tag & 7;
    if (type === VARINT) this.varint();
    else if (type === LENGTH_DELIMITED) this.at = this.endOfField(limit);
    else if (type === FIXED_64 || type === FIXED_32) this.at += type === FIXED_64 ? 8 : 4;
    else throw new RangeError('not a field');
  }

  text(limit: number): string {
    const end = this.endOfField(limit);
    return this.bytes.toString('utf8', this.at, (this.at = end));
  }

  /** A text that recurs. It is the same string each time, so a Map need not hash it again. */
  name(limit: number): string {
    const { bytes } = this;
    const end = this.endOfField(limit);
    const start = this.at;
    this.at = end;
    const slot = (31 * (end - start) + 7 * bytes[(start + end) >> 1]! + bytes[end - 1]!) % names.length;
    const known = names[slot]!;
    let isKnown = known.length === end - start;
    for (let at = start; isKnown && at < end; at++)
      isKnown = bytes[at]! < 0x80 && known.charCodeAt(at - start) === bytes[at];
    return isKnown ? known : (names[slot] = bytes.toString('utf8', start, end));
  }

  expectAt(end: number): void {
    if (this.at !== end) throw new RangeError('a message runs past its end');
  }
}

/** Counts the values first: an array that grows as it is filled takes several times the memory, and there are millions. */
function readPacked(reader: WireReader, limit: number, before: number[]): number[] {
  const end = reader.endOfField(limit);
  const { bytes } = reader;
  let count = 0;
  for (let at = reader.at; at < end; at++) count += 1 - (bytes[at]! >> 7);
  const values = new Array<number>(count);
  for (let index = 0; index < count; index++) values[index] = reader.varint();
  reader.expectAt(end);
  return before.length > 0 ? before.concat(values) : values;
}

function readBuckets(reader: WireReader, limit: number, buckets: Buckets): void {
  const end = reader.endOfField(limit);
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x0a) buckets.valueSteps = readPacked(reader, end, buckets.valueSteps);
    else if (tag === 0x12) buckets.counts = readPacked(reader, end, buckets.counts);
    else reader.skip(tag, end);
  }
  reader.expectAt(end);
  let highest = 0;
  for (let index = 0; index < buckets.valueSteps.length; index++) highest += buckets.valueSteps[index]!;
  if (buckets.valueSteps.length !== buckets.counts.length || highest > MAX_VALUE)
    throw new RangeError('not a histogram');
}

function readError(reader: WireReader, limit: number): ErrorCount {
  const end = reader.endOfField(limit);
  const error = { code: 0, count: 0, example: '', unexpected: 0 };
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x08) error.code = reader.varint();
    else if (tag === 0x10) error.count = reader.varint();
    else if (tag === 0x1a) error.example = reader.text(end);
    else if (tag === 0x20) error.unexpected = reader.varint();
    else reader.skip(tag, end);
  }
  reader.expectAt(end);
  return error;
}

export function readProvoked(reader: WireReader, limit: number): Provoked {
  const end = reader.endOfField(limit);
  const provoked: Provoked = { procedure: '', received: 0, answerTime: { valueSteps: [], counts: [] }, errors: [] };
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x0a) provoked.procedure = reader.name(end);
    else if (tag === 0x10) provoked.received = reader.varint();
    else if (tag === 0x1a) readBuckets(reader, end, provoked.answerTime);
    else if (tag === 0x22) provoked.errors.push(readError(reader, end));
    else reader.skip(tag, end);
  }
  reader.expectAt(end);
  return provoked;
}

/** The cases are the field numbers of Series in run.proto. */
export function readSeries(reader: WireReader, limit: number): Series {
  const end = reader.endOfField(limit);
  const series: Series = {
    procedure: '',
    stage: 0,
    unsent: 0,
    sent: 0,
    answered: 0,
    rejected: 0,
    timedOut: 0,
    retransmitted: 0,
    redirected: 0,
    unusable: 0,
    skipped: 0,
    expectedErrors: 0,
    expectedTimeouts: 0,
    offered: 0,
    achieved: 0,
    latency: { valueSteps: [], counts: [] },
    serviceTime: { valueSteps: [], counts: [] },
    sendLag: { valueSteps: [], counts: [] },
    errors: [],
    rejectedLatency: undefined,
  };
  while (reader.at < end) {
    const tag = reader.varint();
    // prettier-ignore
    switch (tag >> 3) {
      case 1: series.procedure = reader.name(end); break;
      case 2: series.stage = reader.varint(); break;
      case 3: series.unsent = reader.varint(); break;
      case 4: series.sent = reader.varint(); break;
      case 5: series.answered = reader.varint(); break;
      case 6: series.rejected = reader.varint(); break;
      case 7: series.timedOut = reader.varint(); break;
      case 8: series.retransmitted = reader.varint(); break;
      case 9: series.redirected = reader.varint(); break;
      case 10: series.unusable = reader.varint(); break;
      case 11: readBuckets(reader, end, series.latency); break;
      case 12: readBuckets(reader, end, series.serviceTime); break;
      case 13: readBuckets(reader, end, series.sendLag); break;
      case 14: series.errors.push(readError(reader, end)); break;
      case 15: series.skipped = reader.varint(); break;
      case 16: series.expectedErrors = reader.varint(); break;
      case 17: series.expectedTimeouts = reader.varint(); break;
      case 18: series.offered = reader.varint(); break;
      case 19: series.achieved = reader.varint(); break;
      case 20: readBuckets(reader, end, (series.rejectedLatency ??= { valueSteps: [], counts: [] })); break;
      default: reader.skip(tag, end);
    }
  }
  reader.expectAt(end);
  return series;
}
