// Reads and writes the records of run.pb.
import protobuf from 'protobufjs';
import { packagePath } from '../support/package-info.js';
import { UsageError } from '../support/usage-error.js';
import { RUN_FORMAT_VERSION, type Buckets, type Interval, type RunRecord } from './records.js';

const RECORD = protobuf.loadSync(packagePath('src/results/run.proto')).lookupType('mcstorm.Record');

/** The result is a view of a shared pool: write it or copy it, but never transfer it. */
export function encodeRecord(record: RunRecord): Uint8Array {
  return RECORD.encodeDelimited(record).finish();
}

/** Later than any run can last. */
const MAX_END_MS = 4e10;

function isWhole(buckets: Buckets | null): boolean {
  return buckets !== null && buckets.valueSteps.length === buckets.counts.length;
}

function isSound({ endMs, busyMs, gateways, series, provoked, reactions }: Interval): boolean {
  return (
    endMs >= 0 &&
    endMs < MAX_END_MS &&
    busyMs >= 0 &&
    gateways !== null &&
    series.every(({ latency, serviceTime, sendLag }) => isWhole(latency) && isWhole(serviceTime) && isWhole(sendLag)) &&
    provoked.every(({ answerTime }) => isWhole(answerTime)) &&
    reactions.every(({ time }) => isWhole(time))
  );
}

function decode(bytes: Uint8Array): RunRecord | undefined {
  let record: RunRecord;
  try {
    record = RECORD.toObject(RECORD.decode(bytes), { longs: Number, defaults: true });
  } catch {
    return undefined;
  }
  if (record.header && record.header.formatVersion > RUN_FORMAT_VERSION) {
    throw new UsageError(`this run has format ${record.header.formatVersion}, so it needs a newer mcstorm`);
  }
  return record;
}

/** The record between these offsets, without its length. Undefined if it is damaged. */
export function decodeRecord(bytes: Buffer, start: number, end: number): RunRecord | undefined {
  const record = decode(bytes.subarray(start, end));
  return !record || Object.keys(record).length === 0 || (record.interval && !isSound(record.interval))
    ? undefined
    : record;
}

/** Gives the records of a run.pb that is in memory. A last one that was cut short is left out. */
export function* decodeRecords(bytes: Uint8Array): Generator<RunRecord> {
  const reader = protobuf.Reader.create(bytes);
  while (reader.pos < reader.len) {
    let body: Uint8Array;
    try {
      body = reader.bytes();
    } catch {
      return;
    }
    const record = decode(body);
    if (!record) return;
    yield record;
  }
}
