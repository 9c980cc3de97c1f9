import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { ListedShare, Schedule, WorkerShare } from '../surface/load.js';
import { holds } from '../support/conditions.js';

function arrivals(stages, { gateways = 10, index = 0, count = 1, seed = 1, limit = Infinity, listed } = {}) {
  const workerShare = listed
    ? new ListedShare(index, count, gateways, listed)
    : new WorkerShare(index, count, gateways);
  const all = [];
  for (const schedule = new Schedule(stages, workerShare, seed, limit); schedule.time < Infinity; schedule.advance()) {
    all.push({ time: schedule.time, gateway: workerShare.gatewayAt(schedule.gateway), stage: schedule.stage });
  }
  return all;
}

const times = (stage, options) => arrivals([stage], options).map(({ time }) => Math.round(time));

t.test('constant, burst and ramp', async (t) => {
  t.same(times({ pacer: 'constant', rate: 4, duration: 1000 }), [0, 250, 500, 750]);
  t.equal(times({ pacer: 'constant', rate: 3333, duration: 3000 }).length, 9999);
  t.same(times({ pacer: 'constant', rate: 'max', duration: 1000 }), []);
  t.same(times({ pacer: 'burst', size: 2, every: 400, duration: 1000 }), [0, 0, 400, 400, 800, 800]);
  t.same(times({ pacer: 'ramp', from: 0, to: 8, duration: 1000 }), [0, 500, 707, 866]);
  t.same(times({ pacer: 'ramp', from: 8, to: 0, duration: 1000 }), [0, 134, 293, 500]);
  t.same(times({ pacer: 'ramp', from: 0, to: 0, duration: 1000 }), []);
});

t.test('Poisson gaps are exponential, and follow the seed', async (t) => {
  const stage = { pacer: 'poisson', rate: 1000, duration: 100_000 };
  const gaps = arrivals([stage]).map(({ time }, index, all) => time - (all[index - 1]?.time ?? 0));
  t.ok(Math.abs(gaps.length - 100_000) < 1000);
  for (const gap of [0.1, 1, 3])
    t.ok(Math.abs(gaps.filter((each) => each > gap).length / gaps.length - Math.exp(-gap)) < 0.005);
  const short = { ...stage, duration: 50 };
  t.same(times(short, { seed: 5 }), times(short, { seed: 5 }));
  t.notSame(times(short, { seed: 5 }), times(short, { seed: 6 }));
});

t.test('an avalanche has each gateway once, evenly over the window', async (t) => {
  const all = arrivals([{ pacer: 'avalanche', duration: 4000 }], { gateways: 10_000 });
  t.same([all.length, new Set(all.map(({ gateway }) => gateway)).size], [10_000, 10_000]);
  for (const time of [1000, 2000, 3000])
    t.ok(Math.abs(all.filter((arrival) => arrival.time < time).length - 2.5 * time) < 150);
});

t.test('stages follow one another, and gateways take turns across them', async (t) => {
  const stage = { pacer: 'constant', rate: 2, duration: 1000 };
  t.same(arrivals([stage, { ...stage, rate: 'max' }, stage], { gateways: 3 }).map(Object.values), [
    [0, 0, 0],
    [500, 1, 0],
    [2000, 2, 2],
    [2500, 0, 2],
  ]);
});

t.test('workers that real gateways have come to unevenly, or not at all, make up the whole schedule', async (t) => {
  const stages = [{ pacer: 'constant', rate: 50, duration: 1000 }];
  // The last gateway is one more than the run waits for.
  const parts = [[0, 3, 4, 6, 7], [], [1], [2, 5]].flatMap((numbers, index) =>
    arrivals(stages, { gateways: 7, index, count: 4, listed: numbers }),
  );
  t.same(
    parts.sort((a, b) => a.time - b.time),
    arrivals(stages, { gateways: 7 }),
  );
});

const rate = fc.integer({ min: 1, max: 300 });
const stageOf = (pacer, fields) =>
  fc.record({ pacer: fc.constant(pacer), duration: fc.integer({ min: 1, max: 1000 }), ...fields });
const plans = fc.record({
  stages: fc.array(
    fc.oneof(
      stageOf('constant', { rate }),
      stageOf('poisson', { rate }),
      stageOf('ramp', { from: fc.nat(300), to: fc.nat(300) }),
      stageOf('burst', { size: fc.integer({ min: 1, max: 9 }), every: rate }),
      stageOf('avalanche'),
    ),
    { minLength: 1, maxLength: 4 },
  ),
  gateways: fc.integer({ min: 7, max: 40 }),
  count: fc.integer({ min: 1, max: 7 }),
  seed: fc.nat(),
  limit: fc.constantFrom(Infinity, 25),
});

function splitAddsUp({ stages, count, ...options }) {
  const whole = arrivals(stages, options);
  for (let index = 0; index < count; index++) {
    assert.deepEqual(
      arrivals(stages, { ...options, index, count }),
      whole.filter(({ gateway }) => gateway % count === index),
    );
  }
}
holds(t, 'any split into workers plans exactly the unsplit load', plans, splitAddsUp, 300);

function skippingCounts([{ stages, count, gateways, seed, limit }, jumps]) {
  const expected = arrivals(stages, { gateways, count, seed, limit });
  const schedule = new Schedule(stages, new WorkerShare(0, count, gateways), seed, limit);
  let passed = 0;
  for (const jump of jumps) {
    if (schedule.time === Infinity) break;
    passed += schedule.skipBefore(schedule.time + jump);
    assert.equal(schedule.time, expected[passed]?.time ?? Infinity);
    assert.ok(passed <= expected.length);
  }
}
holds(t, 'skipping counts exactly what it passes over', fc.tuple(plans, fc.array(fc.nat(700))), skippingCounts, 300);
