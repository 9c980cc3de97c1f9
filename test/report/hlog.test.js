import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import hdr from 'hdr-histogram-js';
import t from 'tap';
import { encodeHistogram, writeReports } from '../surface/report.js';
import { holds } from '../support/conditions.js';
import { around, bucketsOf, intervalAt, series, STARTED_AT, storedRun } from './stored-run.js';

/** The library's reader shares no code with our writer. */
async function readBack(run) {
  const directory = storedRun(run);
  const summary = await writeReports(directory);
  const text = readFileSync(join(directory, 'latency.hlog'), 'utf8');
  const reader = new hdr.HistogramLogReader(text, 64);
  const lines = [];
  for (let line; (line = reader.nextIntervalHistogram());) lines.push(line);
  const spans = lines.map((line) =>
    [line.startTimeStampMsec, line.endTimeStampMsec].map((at) => Math.round(at - STARTED_AT)),
  );
  return { summary, text, lines, spans, counts: lines.map(({ totalCount }) => totalCount) };
}

t.test('a line for each second, which add up to the summary', async (t) => {
  const { summary, text, lines, spans, counts } = await readBack({
    plan: { workers: 2 },
    profile: {
      stages: [
        { rate: 1, duration: '1s', warmup: true },
        { rate: 1, duration: '2s' },
      ],
    },
    each: (second, worker) => [
      series('register', around(1 + second, 100), { stage: Math.min(second, 1) }),
      series('notify', around(worker ? 20_000 : 0.05, 10 * second), { stage: 1 }),
    ],
  });
  t.strictSame(spans, [
    [0, 1000],
    [1000, 2000],
    [2000, 3000],
  ]);
  t.strictSame(counts, [0, 220, 240], 'without the warm-up');
  const sum = hdr.build({ bitBucketSize: 64 });
  for (const line of lines) sum.add(line);
  const [p50, p90, p99, p999, max] = [50, 90, 99, 99.9, 100].map((at) => sum.getValueAtPercentile(at) / 1000);
  t.strictSame({ count: sum.totalCount, p50, p90, p99, p999, max }, summary.latencyMs);
  t.match(text, new RegExp(`^#\\[Histogram log format version 1.3\\]\n.*\n2.000,1.000,${max.toFixed(3)},HIST`, 's'));
});

t.test('a long run has longer lines, and a worker that is far behind loses nothing', async (t) => {
  const each = () => [series('register', [1])];
  const long = await readBack({ seconds: 25, profile: { stages: [{ rate: 1, duration: '24h' }] }, each });
  t.strictSame(
    [long.spans, long.counts],
    [
      [
        [0, 10_000],
        [10_000, 20_000],
        [20_000, 25_000],
      ],
      [10, 10, 5],
    ],
  );
  const late = await readBack({ seconds: 8, each, more: [{ interval: intervalAt(0, 1, { series: each() }) }] });
  t.strictSame(late.counts, [1, 1, 1, 1, 2, 1, 1, 1]);
});

t.test('any histogram comes back whole', async (t) => {
  const entry = fc.tuple(
    fc.oneof(fc.nat(3000), fc.nat(1e7), fc.integer({ min: 0, max: 2 ** 33 })),
    fc.integer({ min: 1, max: 2 ** 40 }),
  );
  const check = (entries) => {
    const buckets = bucketsOf(entries.map(([microseconds]) => microseconds / 1000));
    buckets.counts = buckets.counts.map((_, index) => entries[index][1]);
    const decoded = hdr.decodeFromCompressedBase64(encodeHistogram(buckets), 64);
    let value = 0;
    const found = buckets.valueSteps.map((step) => decoded.getCountAtIndex(decoded.countsArrayIndex((value += step))));
    return String(found) === String(buckets.counts) && decoded.totalCount === found.reduce((a, b) => a + b, 0);
  };
  holds(t, 'whatever its values and counts', fc.array(entry, { maxLength: 30 }), check, 100);
});
