import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { loadProfile } from '../surface/profile.js';
import { decodeRecords, encodeRecord, readRun, summarise, TimeHistogram } from '../surface/results.js';
import { holds } from '../support/conditions.js';
import { projectPath } from '../support/processes.js';
import { delaying, scene, store } from './scenes.js';
import { summaryOfLog } from './summary-of-log.js';

const fixture = (name) => projectPath(`test/fixtures/format-1/${name}`);
const stored = JSON.parse(readFileSync(fixture('summary.json')));

function percentilesAreTrue(parts) {
  const [worker, total] = [new TimeHistogram(), new TimeHistogram()];
  for (const part of parts) {
    part.forEach((microseconds) => worker.record(microseconds / 1000));
    total.add(worker.take());
  }
  const sorted = parts.flat().sort((a, b) => a - b);
  const figures = total.percentiles();
  if (sorted.length === 0) return assert.equal(figures, null);
  assert.equal(figures.count, sorted.length);
  for (const [name, permille] of Object.entries({ p50: 500, p90: 900, p99: 990, p999: 999, max: 1000 })) {
    const exact = sorted[Math.ceil((permille * sorted.length) / 1000) - 1] / 1000;
    assert.ok(figures[name] >= exact && figures[name] <= exact * 1.001, `${name} is ${figures[name]}, not ${exact}`);
  }
}
holds(
  t,
  'percentiles of merged intervals are those of all the values',
  fc.array(fc.array(fc.oneof(fc.nat(3000), fc.nat(2e9)), { maxLength: 200, size: 'max' })),
  percentilesAreTrue,
  100,
);

t.test('counts past 32 bits survive', async (t) => {
  const [{ interval }] = decodeRecords(
    encodeRecord({ interval: { series: [{ sent: 2 ** 40, latency: { valueSteps: [5], counts: [2 ** 40] } }] } }),
  );
  const histogram = new TimeHistogram();
  histogram.add(interval.series[0].latency);
  t.same([interval.series[0].sent, histogram.percentiles().count], [2 ** 40, 2 ** 40]);
});

t.test('what format 1 stored still opens', async (t) => {
  t.hasStrict(summaryOfLog(fixture('run.pb')), stored);
  t.match(loadProfile(fixture('profile.yaml')), {
    gateways: { count: 6, boot: 'warm' },
    transactions: { tMax: 400 },
    mix: { alarm: 2 },
    packages: [{ name: 'acme', id: 0x8001 }],
    incidents: [{ kind: 'trunk-loss', every: 1000 }],
    thresholds: { errors: 0.5 },
  });
  t.match(
    summaryOfLog(fixture('run.pb'), -9),
    { verdict: 'inconclusive', reasons: [/no end record/] },
    'even cut short',
  );
  t.throws(() => [...decodeRecords(encodeRecord({ header: { formatVersion: 99 } }))], /format 99.*newer mcstorm/);
});

t.test("each of the generator's own troubles makes a run inconclusive", async (t) => {
  const verdictWith = async (trouble, rate = 1000) => {
    const { records } = scene(
      { gateways: { count: 10 }, stages: [{ rate, duration: '1s' }] },
      { prepare: delaying(() => 8) },
    );
    Object.assign(records[1].interval, trouble);
    for (const { interval } of records.slice(2)) if (interval) interval.receiveDrops = trouble.receiveDrops ?? 0;
    return summarise(await readRun(store(records)));
  };
  t.match(await verdictWith({}), { verdict: 'pass' });
  t.match(await verdictWith({ receiveDrops: 2 }), { verdict: 'inconclusive', reasons: [/own sockets dropped 2/] });
  t.match(await verdictWith({ sendFailures: 2 }), { verdict: 'inconclusive', reasons: [/refused to send 2/] });
  t.match(await verdictWith({ busyMs: 990 }), { verdict: 'inconclusive', reasons: [/busy 99%/] });
  t.match(await verdictWith({ busyMs: 990 }, 'max'), { verdict: 'pass' }, 'but a closed loop cannot fall behind');
});
