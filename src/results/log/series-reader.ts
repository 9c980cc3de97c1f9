// Decodes the series, which are nearly all of run.pb. With protobufjs, a report takes nearly twice as long.
import protobuf from 'protobufjs';
import { packagePath } from '../../support/package-info.js';
import {
  COUNTERS,
  zeroCounters,
  type Buckets,
  type Counter,
  type ErrorCount,
  type Provoked,
  type Series,
} from './records.js';

export const RECORD = protobuf.loadSync(packagePath('src/results/run.proto')).lookupType('mcstorm.Record');

const VARINT = 0;
const FIXED_64 = 1;
export const LENGTH_DELIMITED = 2;
const FIXED_32 = 5;
/** Histograms hold times of under a year, in microseconds. */
const MAX_VALUE = 2 ** 45;
const names = new Array<string>(509).fill('');
const noBuckets = (): Buckets => ({ valueSteps: [], counts: [] });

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

  /** Reads a name that recurs. It returns the same string each time, so a Map need not hash it again. */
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
  const provoked: Provoked = { procedure: '', received: 0, answerTime: noBuckets(), errors: [] };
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

/** The counter that each field number of Series stands for. */
const COUNTER_AT: (Counter | undefined)[] = [];
for (const counter of COUNTERS) COUNTER_AT[RECORD.lookupType('Series').fields[counter]!.id] = counter;
const EMPTY = { latency: noBuckets(), serviceTime: noBuckets(), sendLag: noBuckets(), errors: [] };
const NO_SERIES: Series = { procedure: '', stage: 0, ...zeroCounters(), ...EMPTY, rejectedLatency: undefined };

export function readSeries(reader: WireReader, limit: number): Series {
  const end = reader.endOfField(limit);
  const series = { ...NO_SERIES };
  series.latency = noBuckets();
  series.serviceTime = noBuckets();
  series.sendLag = noBuckets();
  series.errors = [];
  while (reader.at < end) {
    const tag = reader.varint();
    const counter = COUNTER_AT[tag >> 3];
    if (counter) series[counter] = reader.varint();
    else if (tag === 0x0a) series.procedure = reader.name(end);
    else if (tag === 0x10) series.stage = reader.varint();
    else if (tag === 0x5a) readBuckets(reader, end, series.latency);
    else if (tag === 0x62) readBuckets(reader, end, series.serviceTime);
    else if (tag === 0x6a) readBuckets(reader, end, series.sendLag);
    else if (tag === 0x72) series.errors.push(readError(reader, end));
    else if (tag === 0xa2) readBuckets(reader, end, (series.rejectedLatency = noBuckets()));
    else reader.skip(tag, end);
  }
  reader.expectAt(end);
  return series;
}
