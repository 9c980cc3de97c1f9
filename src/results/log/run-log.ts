// Reads and writes the records of run.pb.
import { crc32 } from 'node:zlib';
import protobuf from 'protobufjs';
import { UsageError } from '../../support/usage-error.js';
import {
  RUN_FORMAT_VERSION,
  type Buckets,
  type Header,
  type Interval,
  type Provoked,
  type RunRecord,
  type Series,
} from './records.js';
import { readProvoked, readSeries, RECORD, WireReader } from './series-reader.js';

const INTERVAL = RECORD.lookupType('Interval');

/** The result is a view of a shared pool: write it or copy it, but never transfer it. */
export function encodeRecord(record: RunRecord): Uint8Array {
  return RECORD.encodeDelimited(record).finish();
}

/** A checksum record is its length, its tag, the number of the record before it, and that record's CRC-32. */
export const enum Checksum {
  length = 9,
  tag = 0x79,
  numberAt = 2,
  crcAt = 6,
  size = 10,
}

/** The spare header comes after this many records, or before the end of a shorter log. */
const SPARE_HEADER_AFTER = 32;

/** Returns an encoded record with its checksum record after it. */
export function withChecksum(encoded: Uint8Array, number: number): Buffer {
  const checksum = Buffer.from([Checksum.length, Checksum.tag, 0, 0, 0, 0, 0, 0, 0, 0]);
  checksum.writeUInt32LE(number, Checksum.numberAt);
  checksum.writeUInt32LE(crc32(encoded, number), Checksum.crcAt);
  return Buffer.concat([encoded, checksum]);
}

/** Turns the records of one run, in order, into the bytes of its log. */
export class LogEncoder {
  private count = 0;
  private spareHeader: Header | undefined = undefined;

  encode(record: RunRecord): Buffer {
    const bytes = withChecksum(encodeRecord(record), this.count++);
    const spareHeader = (this.spareHeader ??= record.header);
    if (!spareHeader || (this.count <= SPARE_HEADER_AFTER && !record.end)) return bytes;
    this.spareHeader = undefined;
    return Buffer.concat([withChecksum(encodeRecord({ spareHeader }), 0), bytes]);
  }
}

/** Later than any run can last. */
const MAX_END_MS = 4e10;
const INTERVAL_TAG = 0x12;
const SERIES_TAG = 0x22;
const PROVOKED_TAG = 0x4a;
const PLAIN = { longs: Number, defaults: true };
let scratch = Buffer.allocUnsafe(1 << 12);

function isWhole(buckets: Buckets | null): boolean {
  return buckets !== null && buckets.valueSteps.length === buckets.counts.length;
}

function isSound({ endMs, busyMs, gateways, reactions, mutated, calls, trunkCalls }: Interval): boolean {
  return (
    endMs >= 0 &&
    endMs < MAX_END_MS &&
    busyMs >= 0 &&
    gateways !== null &&
    (!mutated || (isWhole(mutated.latencyDuring) && isWhole(mutated.latencyBetween))) &&
    (!calls || isWhole(calls.setup)) &&
    (!trunkCalls || isWhole(trunkCalls.postDial)) &&
    reactions.every(({ time }) => isWhole(time))
  );
}

/** The series and the provoked are read by hand, and the other fields are gathered for the library. */
function readInterval(reader: WireReader, limit: number): Interval {
  const end = reader.endOfField(limit);
  const series: Series[] = [];
  const provoked: Provoked[] = [];
  if (scratch.length < end - reader.at) scratch = Buffer.allocUnsafe(2 * (end - reader.at));
  let gathered = 0;
  while (reader.at < end) {
    let from = reader.at;
    const tag = reader.varint();
    if (tag === SERIES_TAG) {
      series.push(readSeries(reader, end));
    } else if (tag === PROVOKED_TAG) {
      provoked.push(readProvoked(reader, end));
    } else {
      reader.skip(tag, end);
      while (from < reader.at) scratch[gathered++] = reader.bytes[from++]!;
    }
  }
  reader.expectAt(limit);
  const interval = INTERVAL.toObject(INTERVAL.decode(scratch, gathered), PLAIN) as Interval;
  // Decoded bytes are views of the scratch buffer, which the next record overwrites.
  for (const { messages } of interval.failures!) for (const each of messages) each.bytes = new Uint8Array(each.bytes);
  interval.series = series;
  interval.provoked = provoked;
  return interval;
}

function decode(bytes: Buffer, start: number, end: number): RunRecord | undefined {
  try {
    if (bytes[start] === INTERVAL_TAG) return { interval: readInterval(new WireReader(bytes, start + 1), end) };
    const record: RunRecord = RECORD.toObject(RECORD.decode(bytes.subarray(start, end)), PLAIN);
    if (record.trialJson !== undefined) JSON.parse(record.trialJson);
    const atMs = (record.targetSample ?? record.targetEvent)?.atMs ?? 0;
    if (!(atMs >= 0 && atMs < MAX_END_MS)) return undefined;
    return Object.keys(record).length > 0 ? record : undefined;
  } catch {
    return undefined;
  }
}

export function ofKnownFormat(record: RunRecord | undefined): RunRecord | undefined {
  if (record?.header && record.header.formatVersion > RUN_FORMAT_VERSION)
    throw new UsageError(`this run has format ${record.header.formatVersion}, so it needs a newer mcstorm`);
  return record;
}

/** The record between these offsets, without its length. Undefined if it is damaged. */
export function decodeRecord(bytes: Buffer, start: number, end: number): RunRecord | undefined {
  const record = decode(bytes, start, end);
  return record?.interval && !isSound(record.interval) ? undefined : record;
}

/** Gives the records of a run.pb that is in memory, without checking their checksums. A last one that was cut short is left out. */
export function* decodeRecords(bytes: Uint8Array): Generator<RunRecord> {
  const reader = protobuf.Reader.create(bytes);
  while (reader.pos < reader.len) {
    let body: Uint8Array;
    try {
      body = reader.bytes();
    } catch {
      return;
    }
    if (body[0] === Checksum.tag) continue;
    const record = ofKnownFormat(decode(Buffer.from(body), 0, body.length));
    if (!record) return;
    if (!record.spareHeader) yield record;
  }
}
