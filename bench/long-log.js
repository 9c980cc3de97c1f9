// Makes the log of a long run from that of a short real one, by repeating its seconds.
import { closeSync, mkdirSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { stageSpan } from '../dist/profile/plan/plan.js';
import { decodeRecords, encodeRecord, withChecksum } from '../dist/results/log/run-log.js';

/** Encodes an interval once, and then only changes its time. */
function repeatable(interval) {
  const bytes = Buffer.from(encodeRecord({ interval }));
  const time = Buffer.alloc(8);
  time.writeDoubleLE(interval.endMs);
  const at = bytes.indexOf(time);
  return (endMs) => {
    bytes.writeDoubleLE(endMs, at);
    return bytes;
  };
}

/** The sample has one stage. Its boot and drain are left out, so that every second has the full load and a watcher's reading. */
export function writeLongLog(sample, directory, seconds, formatVersion = 2) {
  const [{ header }, ...records] = decodeRecords(readFileSync(join(sample, 'run.pb')));
  const plan = JSON.parse(header.planJson);
  const [start, end] = stageSpan(plan);
  const loaded = records
    .flatMap(({ interval }) => interval ?? [])
    .filter(({ endMs }) => endMs > start + 1000 && endMs < end);
  const cyclesOf = (intervals) =>
    Array.from({ length: plan.workers }, (_, index) =>
      intervals.filter(({ worker }) => worker === index).map(repeatable),
    );
  const [sampling, between] = [loaded, loaded.map((interval) => ({ ...interval, failures: [] }))].map(cyclesOf);
  plan.stages[0].duration = 1000 * seconds - start;
  mkdirSync(directory);
  const file = openSync(join(directory, 'run.pb'), 'wx');
  let count = 0;
  const framed = (bytes) => (formatVersion > 1 ? withChecksum(bytes, count++) : bytes);
  writeSync(file, framed(encodeRecord({ header: { ...header, formatVersion, planJson: JSON.stringify(plan) } })));
  for (let second = 1, sampledAt = 0; second <= seconds; second++) {
    // A worker samples failures whenever the run has grown by a sixteenth. Here each such time gives a whole minute's.
    if (second > sampledAt + Math.max(60, sampledAt / 16)) sampledAt = second;
    const workers = second <= sampledAt + 60 ? sampling : between;
    const targetSample = { atMs: 1000 * second, rssBytes: 1e8 + second, cpuMs: 200 * second, descriptors: 50 };
    const intervals = workers.map((cycle) => framed(cycle[second % cycle.length](1000 * second + 0.1)));
    writeSync(file, Buffer.concat([...intervals, framed(encodeRecord({ targetSample }))]));
  }
  writeSync(file, framed(encodeRecord({ end: { interruption: '' } })));
  closeSync(file);
}
