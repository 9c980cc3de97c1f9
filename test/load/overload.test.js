// Overload tests against servers whose capacity, and whose behaviour past it, are planted.
import { readFileSync } from 'node:fs';
import t from 'tap';
import { parse } from 'yaml';
import { withOverloadSteps } from '../surface/load.js';
import { offerCalls } from '../surface/msc.js';
import { loadWithOverrides } from '../surface/profile.js';
import { terminalReport } from '../surface/report.js';
import { merge, readRun, RunDirectory, summarise } from '../surface/results.js';
import { queueing } from '../planted/queues.js';
import { newPath, scene, store } from '../results/scenes.js';
import { projectPath } from '../support/processes.js';
import { planOf } from '../support/virtual-run.js';

const CAPACITY = 100;
const SHIPPED = parse(readFileSync(projectPath('profiles/overload.yaml'), 'utf8'));
/** The shipped profile, without the time in which the gateways report congestion. */
const STEERED = { ...SHIPPED, gateways: { count: 40, bootRate: 50 }, stages: SHIPPED.stages.slice(1), incidents: [] };
const NOTIFYING = { gateways: { count: 40, bootRate: 50 }, mix: { heartbeat: 1 } };
const steady = (rate, seconds) => ({ rate, duration: `${seconds}s` });
const UP_AND_BACK = [steady(50, 5), steady(200, 12), steady(50, 20)];

const against = (server, profile = STEERED, options) =>
  scene(profile, { replan: withOverloadSteps, prepare: queueing({ capacity: CAPACITY, ...server }), ...options });

function judged(t, { summary: { verdict, reasons, overload, rules } }, wanted, outcome, broken = []) {
  const names = rules.filter((rule) => rule.outcome !== 'pass').map(({ name }) => name);
  t.same([verdict, overload?.outcome], [wanted, outcome], `${wanted}: ${outcome}`, { reasons, overload });
  t.same(
    broken.filter((name) => !names.includes(name)),
    [],
    'the rules that it breaks',
  );
  return overload;
}

for (const whenFull of ['refuse', 'drop']) {
  t.test(`a server with a bounded queue passes if it does ${whenFull} the rest`, async (t) => {
    const run = against({ room: 10, whenFull });
    const { capacityPerSecond, peakOfferedPerSecond, goodputShare, recoverySeconds, excess, curve } = judged(
      t,
      run,
      'pass',
      'shed',
    );
    t.ok(Math.abs(capacityPerSecond / CAPACITY - 1) < 0.05, `a capacity of ${capacityPerSecond}`);
    t.ok(
      peakOfferedPerSecond > 1.9 * CAPACITY && peakOfferedPerSecond < 2.3 * CAPACITY,
      `a peak of ${peakOfferedPerSecond}`,
    );
    t.ok(goodputShare > 0.9 && recoverySeconds <= 6, `${goodputShare} of it, and back in ${recoverySeconds} s`);
    t.ok(excess[whenFull === 'refuse' ? 'refused' : 'timedOut'] > 1000);
    t.ok(
      curve.length >= 4 &&
        curve.every((level) => Math.abs(level.goodputPerSecond / Math.min(level.offeredPerSecond, CAPACITY) - 1) < 0.1),
      'the curve',
      { curve },
    );
    t.match(terminalReport(run.summary), /offered\/s +goodput\/s[^]*PASS.*shed load/);
    t.same(summarise(await readRun(store(run.records))), run.summary, 'the log gives the same');
  });
}

t.test('a queue with no bound collapses', async (t) => {
  const collapsed = against({});
  const stuck = judged(t, collapsed, 'fail', 'collapsed', ['collapse', 'slow-recovery']);
  t.match(collapsed.summary.reasons[0], /collapsed when offered/, 'the cause comes before its effects');
  t.match(stuck, { goodputShare: 0, recoverySeconds: null }, 'and the retransmissions keep it down');
  const run = against({}, { ...STEERED, transactions: { retransmit: false } });
  const { recoverySeconds, curve } = judged(t, run, 'fail', 'collapsed', ['collapse']);
  t.ok(recoverySeconds > 10 && recoverySeconds < 40, `without them it drains, in ${recoverySeconds} s`);
  t.equal(curve.at(-1).goodputPerSecond, 0);
});

t.test('a server that spends its time on refusals collapses', async (t) => {
  judged(t, against({ room: 10, whenFull: 'refuse', refusalCost: 0.45 }), 'fail', 'collapsed', ['collapse']);
});

t.test('the recovery is timed, and held to its limit', async (t) => {
  const sulking = { room: 10, whenFull: 'refuse', slowForMs: 15_000 };
  const { recoverySeconds } = judged(t, against(sulking), 'pass', 'shed');
  t.ok(Math.abs(recoverySeconds - 15) <= 1, `${recoverySeconds} s for 15`);
  judged(t, against(sulking, { ...STEERED, overload: { recoverWithin: '10s' } }), 'fail', 'shed', ['slow-recovery']);
});

t.test('the thresholds still hold outside the overload', async (t) => {
  const run = against({ room: 10, whenFull: 'refuse' }, STEERED, { answer: { errorRate: 0.01 } });
  t.match(run.summary, { verdict: 'fail', reasons: [/got an error.*This leaves out the overload/] });
  const timed = (p99) => against({ room: 50, whenFull: 'refuse' }, { ...STEERED, thresholds: { p99 } }).summary.verdict;
  t.same([timed('100ms'), timed('5ms')], ['pass', 'fail']);
});

t.test('a generator that is held up fails no sound server', async (t) => {
  const isAwake = (now) => now < 8000 || now % 2500 > 1300;
  t.equal(against({ room: 10, whenFull: 'refuse' }, STEERED, { isAwake }).summary.verdict, 'inconclusive');
});

t.test('a load that stays within the capacity proves nothing', async (t) => {
  judged(t, against({ capacity: 1000 }, { ...STEERED, overload: { maxRate: 100 } }), 'inconclusive', 'notReached', [
    'no-overload',
  ]);
  const brief = {
    ...NOTIFYING,
    overload: {},
    transactions: { retransmit: false },
    stages: [steady(50, 5), steady(130, 5), steady(50, 12)],
  };
  judged(t, against({}, brief), 'inconclusive', 'queued', ['no-overload']);
  t.equal(against({ capacity: 1000 }, { ...NOTIFYING, stages: UP_AND_BACK }).summary.overload, null);
});

t.test('any stages that come back are examined', async (t) => {
  const ramp = (from, to) => ({ pacer: 'ramp', from, to, duration: '15s' });
  const random = UP_AND_BACK.map((stage) => ({ ...stage, pacer: 'poisson' }));
  for (const stages of [UP_AND_BACK, random, [ramp(10, 250), ramp(250, 40), steady(40, 15)]]) {
    const profile = { ...NOTIFYING, stages, overload: {} };
    judged(t, against({ room: 15, whenFull: 'refuse' }, profile), 'pass', 'shed');
    judged(t, against({}, profile), 'fail', 'collapsed', ['collapse']);
  }
  judged(
    t,
    against({ room: 10, whenFull: 'drop' }, { ...NOTIFYING, stages: UP_AND_BACK, overload: {} }),
    'pass',
    'shed',
  );
  const unasked = against({ room: 10, whenFull: 'refuse' }, { ...NOTIFYING, stages: UP_AND_BACK });
  judged(t, unasked, 'fail', 'shed');
  t.match(unasked.summary.warnings, [/add 'overload:'/], 'but only a profile that says so may fail requests');
});

t.test('the shards of an overload test merge', async (t) => {
  const shard = (index) => {
    const replan = (plan) => withOverloadSteps({ ...plan, shard: { index, count: 2 } });
    return store(against({ capacity: CAPACITY / 2, room: 5, whenFull: 'refuse' }, STEERED, { replan }).records);
  };
  const summary = await merge({ paths: [shard(0), shard(1)], directory: new RunDirectory(newPath()), command: [] });
  const { capacityPerSecond } = judged(t, { summary }, 'pass', 'shed');
  t.ok(Math.abs(capacityPerSecond / CAPACITY - 1) < 0.05, `${capacityPerSecond}`);
});

t.test('the flags set the first step, and what cannot step is refused', async (t) => {
  t.match(loadWithOverrides('overload', { rate: 700 }).stages, [{ rate: 0 }, { rate: 700, duration: 3000 }]);
  t.throws(() => withOverloadSteps(planOf({ overload: null, stages: [steady('max', 1)] })), /steps up from/);
  t.throws(() => loadWithOverrides('overload', { stopEarly: true }), /stopEarly/);
});

t.test('chp/mgcon', async (t) => {
  const profile = { ...NOTIFYING, stages: [steady(0, 16)], incidents: SHIPPED.incidents };
  const calling = (rate, change) => (_, server) => {
    offerCalls(server, rate, { call: 1 }, [1300, 17_000]);
    change?.(server);
  };
  const outcomeOf = (prepare, options) => scene(profile, { prepare, ...options });
  const { summary } = outcomeOf(calling(40));
  t.match(summary, { verdict: 'pass', congestion: { outcome: 'reduced', gateways: 20, askedShare: 0.8 } });
  t.ok(Math.abs(summary.congestion.reducedShare - 0.8) < 0.1, `by ${summary.congestion.reducedShare}`);
  const deaf = (server) => (server.listener = () => server.gateways.forEach((gateway) => (gateway.reduction = 0)));
  t.match(outcomeOf(calling(40, deaf)).summary, {
    verdict: 'fail',
    reasons: [/80% fewer calls, and got.*\[ignored-congestion\]/],
  });
  t.match(outcomeOf(calling(2, deaf)).summary, { verdict: 'pass', congestion: { outcome: 'tooFewCalls' } });
  t.equal(
    outcomeOf(calling(7)).summary.verdict,
    'pass',
    'with about one call a gateway, a sound server lets most through',
  );
  t.match(outcomeOf(calling(40, (server) => (server.settings.armEvents = false))).summary, {
    verdict: 'pass',
    congestion: { outcome: 'notArmed' },
  });
  const paths = [0, 1].map((index) =>
    store(outcomeOf(calling(20, deaf), { replan: (plan) => ({ ...plan, shard: { index, count: 2 } }) }).records),
  );
  t.match(await merge({ paths, directory: new RunDirectory(newPath()), command: [] }), {
    verdict: 'fail',
    congestion: { outcome: 'ignored', gateways: 20 },
  });
});
