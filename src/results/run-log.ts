// Reads and writes the records of run.pb.
import protobuf from 'protobufjs';
import { packagePath } from '../support/package-info.js';
import { UsageError } from '../support/usage-error.js';
import { RUN_FORMAT_VERSION, type RunRecord } from './records.js';

const RECORD = protobuf.loadSync(packagePath('src/results/run.proto')).lookupType('mcstorm.Record');

/** The result is a view of a shared pool: write it or copy it, but never transfer it. */
export function encodeRecord(record: RunRecord): Uint8Array {
  return RECORD.encodeDelimited(record).finish();
}

/** Gives the records of a run.pb in order. A last one that was cut short is left out. */
export function* decodeRecords(bytes: Uint8Array): Generator<RunRecord> {
  const reader = protobuf.Reader.create(bytes);
  while (reader.pos < reader.len) {
    let record: RunRecord;
    try {
      record = RECORD.toObject(RECORD.decodeDelimited(reader), { longs: Number, defaults: true });
    } catch {
      return;
    }
    if (record.header && record.header.formatVersion > RUN_FORMAT_VERSION) {
      throw new UsageError(`this run has format ${record.header.formatVersion}, so it needs a newer mcstorm`);
    }
    yield record;
  }
}
