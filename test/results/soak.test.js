import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { offerCalls } from '../surface/msc.js';
import {
  COUNTERS,
  decodeRecords,
  encodeRecord,
  readRun,
  RunTotals,
  summarise,
  Totals,
  zeroCounters,
} from '../surface/results.js';
import { holds } from '../support/conditions.js';
import { planOf } from '../support/virtual-run.js';
import { bytesOf, delaying, newPath, notifying, scene, store } from './scenes.js';

const steady = (rate, duration, more) => notifying([{ rate, duration }], more);
const rebuilt = async (bytes) => summarise(await readRun(store(bytes)));

t.test('what a crash or a bad disk leaves is read, and marked', async (t) => {
  const { summary, records } = scene(steady(10, '10s'));
  const bytes = bytesOf(records);
  const offsetOf = (index) => bytesOf(records.slice(0, index)).length;
  const sentIn = (part) =>
    part.flatMap(({ interval }) => interval?.series ?? []).reduce((sum, { sent }) => sum + sent, 0);
  const cutShort = (reason, kept) => ({
    verdict: 'inconclusive',
    complete: false,
    reasons: [reason],
    transactions: { sent: sentIn(kept) },
  });
  t.same(await rebuilt(bytes), summary, 'whole');
  t.match(await rebuilt(bytes.subarray(0, offsetOf(1))), cutShort(/no end record/, []), 'a header alone');
  for (let cut = offsetOf(5); cut < offsetOf(6); cut += 7) {
    const torn = await rebuilt(bytes.subarray(0, cut));
    assert.deepEqual([torn.complete, torn.transactions.sent], [false, sentIn(records.slice(0, 5))]);
  }
  const zeroed = Buffer.concat([bytes.subarray(0, offsetOf(5) + 30), Buffer.alloc(200_000)]);
  t.match(await rebuilt(zeroed), cutShort(/last 200,030 bytes/, records.slice(0, 5)), 'a tail of zeros');
  // Small numbers in a histogram can spell a header, one of a later format, an end, a trial or a fuzzer's record.
  for (const numbers of [
    [4, 10, 2, 8, 1],
    [4, 10, 2, 8, 99],
    [2, 26, 0],
    [3, 34, 1, 55],
    [2, 66, 0],
    [2, 74, 0],
  ]) {
    const torn = Buffer.concat([bytes.subarray(0, offsetOf(5) + 3), Buffer.from([...numbers, 1, 1])]);
    const reason = new RegExp(`last ${numbers.length + 5} bytes`);
    t.match(await rebuilt(torn), cutShort(reason, records.slice(0, 5)), 'a torn record that seems to hold another');
  }
  const lastLost = Buffer.from(bytes).fill(0, offsetOf(records.length - 2), offsetOf(records.length - 1));
  t.match(await rebuilt(lastLost), { reasons: [/damaged from/] }, 'the end record is found after damage');
  await t.rejects(readRun(store(Buffer.concat([zeroed, bytes.subarray(0, offsetOf(1) + 5)]))), /more than one run/);
  await t.rejects(readRun(store(bytesOf([{ header: { formatVersion: 99 } }]))), /format 99.*newer mcstorm/);
  for (const fill of [0, 0xff, 0x12]) {
    const damaged = Buffer.from(bytes).fill(fill, offsetOf(4) + 10, offsetOf(5) + 10);
    const reason = new RegExp(
      `damaged from byte ${offsetOf(4)}, and ${(offsetOf(6) - offsetOf(4)).toLocaleString('en-US')} bytes`,
    );
    t.match(await rebuilt(damaged), cutShort(reason, records.toSpliced(4, 2)), 'damage in the middle');
  }
  const flips = fc.array(fc.tuple(fc.integer({ min: offsetOf(1), max: bytes.length - 1 }), fc.nat(255)), {
    minLength: 1,
  });
  const survives = fc.asyncProperty(flips, async (changes) => {
    const damaged = Buffer.from(bytes);
    for (const [at, value] of changes) damaged[at] = value;
    assert.ok((await rebuilt(damaged)).reasons.length > 0);
  });
  await t.resolves(fc.assert(survives, { seed: 2944, numRuns: 60 }), 'no damage crashes the reader');
  for (const junk of ['', 'not a log', bytesOf([{ header: { planJson: '{}' } }])])
    await t.rejects(readRun(store(Buffer.from(junk))), { name: 'UsageError', message: /header of a run/ });
  await t.rejects(readRun(store(Buffer.concat([bytes, bytes]))), /more than one run/);
  await t.rejects(readRun(newPath()), /there is no directory/);
});

const count = fc.oneof(fc.nat(200), fc.maxSafeNat());
const buckets = fc
  .array(fc.tuple(fc.nat(), count))
  .map((pairs) => ({ valueSteps: pairs.map(([step]) => step), counts: pairs.map(([, each]) => each) }));
const anySeries = fc.record(
  {
    procedure: fc.string({ unit: 'grapheme' }),
    stage: fc.nat(1000),
    ...Object.fromEntries(COUNTERS.map((name) => [name, count])),
    latency: buckets,
    serviceTime: buckets,
    sendLag: buckets,
    rejectedLatency: buckets,
    errors: fc.array(
      fc.record({ code: fc.nat(999), count, unexpected: count, example: fc.string() }, { noNullPrototype: true }),
    ),
  },
  { noNullPrototype: true },
);
holds(t, 'the series that the library writes are read back and added up whole', anySeries, (series) => {
  const [{ interval }] = decodeRecords(encodeRecord({ interval: { series: [series] } }));
  assert.deepEqual(interval.series, [series]);
  const totals = new Totals();
  totals.add(series, false);
  for (const name of COUNTERS) assert.equal(totals.all[name], series[name]);
});

t.test('the timeline stays bounded, and loses nothing as it widens', async (t) => {
  const plan = { ...planOf({ stages: [{ rate: 30, duration: '5000s' }] }), workers: 3 };
  const run = new RunTotals({ planJson: JSON.stringify(plan), startedAt: 0 });
  for (let second = 1; second <= 5000; second++) {
    for (const worker of second % 2 ? [0, 1, 2] : [2, 1, 0]) {
      const isBad = second === 3001 && worker === 1;
      const times = { valueSteps: [isBad ? 900_000 : 5000], counts: [10] };
      const counts = { ...zeroCounters(), sent: 10, answered: 10 };
      const series = [
        { ...counts, procedure: 'x', stage: 0, latency: times, serviceTime: times, sendLag: times, errors: [] },
      ];
      const gateways = { registered: isBad ? 1 : 5, everRegistered: 5 };
      const rest = { notices: [], provoked: [], reactions: [], sendFailures: 0, answersOutsideStages: 0 };
      run.add({
        interval: { worker, endMs: 1000 * second + 0.3, busyMs: 100 * (worker + 1), series, gateways, ...rest },
      });
    }
  }
  const points = run.timeline.points();
  t.same([points.length, points[0].seconds, points.at(-1).seconds], [313, 16, 8]);
  t.same(
    new Set(points.map(({ answeredPerSecond, headroom }) => `${answeredPerSecond} ${headroom}`)),
    new Set(['30 0.7']),
  );
  t.equal(
    points.reduce((sum, { latencyMs }) => sum + latencyMs.count, 0),
    150_000,
  );
  const { worstIntervals, outages, latencyTrend } = summarise(run).drift;
  t.hasStrict(worstIntervals[0], { startSeconds: 2992, gatewaysInService: 11, latencyMs: { max: 900 } });
  t.ok(Math.abs(worstIntervals[0].latencyMs.p50 - 5) < 0.05 && Math.abs(worstIntervals[0].latencyMs.p99 - 900) < 9);
  t.hasStrict(outages, { count: 1, longest: [{ kind: 'gateways', startSeconds: 3000, seconds: 1, gatewaysLost: 4 }] });
  t.hasStrict(latencyTrend.p99, { direction: 'steady', msPerHour: 0 }, 'one spike is no trend');
});

t.test('a target that slows down has a trend', async (t) => {
  const { latencyTrend } = scene(steady(5, '2m'), { prepare: delaying((at) => at / 6000) }).summary.drift;
  t.equal(latencyTrend.p50.direction, 'rising');
  t.ok(Math.abs(latencyTrend.p50.msPerHour - 600) < 12, `${latencyTrend.p50.msPerHour} ms an hour`);
});

t.test('an outage has its start, its length and its time to recover', async (t) => {
  const downBetween = (from, to) => ({ prepare: delaying((at) => (at >= from && at < to ? Infinity : 0)) });
  const { outages } = scene(steady(20, '60s'), downBetween(10_000, 30_000)).summary.drift;
  const [{ seconds, silentSeconds, recoverySeconds }] = outages.longest;
  t.hasStrict(outages, { count: 1, longest: [{ kind: 'silence', startSeconds: 10, gatewaysLost: 10 }] });
  t.ok(silentSeconds >= 20 && silentSeconds <= 22 && silentSeconds + recoverySeconds === seconds, outages.longest);
  t.hasStrict(scene(steady(20, '20s'), downBetween(10_000, Infinity)).summary.drift.outages, {
    longest: [{ recoverySeconds: null }],
  });
  t.equal(scene(steady(0.3, '5m'), { answer: { loss: 0.02 } }).summary.drift.outages.count, 0, 'a low rate is none');
  const incidents = [{ kind: 'link-loss', at: '5s', for: '3s', every: '10s', share: '30%' }];
  t.hasStrict(scene(steady(20, '20s', { incidents })).summary.drift.outages, {
    count: 2,
    longest: [{ kind: 'gateways', startSeconds: 5, seconds: 3, gatewaysLost: 3 }],
  });
});

t.test('contexts that were never released are told from calls that are up', async (t) => {
  const prepare = (network, server) => {
    server.settings.hold = 3_600_000;
    offerCalls(server, 1, { call: 1 }, [2000, 5000]);
    offerCalls(server, 1, { call: 1 }, [28_000, 30_000]);
  };
  t.hasStrict(scene(steady(5, '30s'), { prepare }).summary.drift.contexts, { open: 5, neverReleased: 3 });
  const patient = steady(5, '30s', { thresholds: { contextAge: '1m' } });
  t.hasStrict(scene(patient, { prepare }).summary.drift.contexts, { open: 5, neverReleased: 0, olderThanSeconds: 60 });
});
