import t from 'tap';
import { parseProfile, parseRule } from '../surface/profile.js';
import { readRun, summarise } from '../surface/results.js';
import { bucketsOf, series, storedRun } from '../report/stored-run.js';
import { TARGET } from '../support/virtual-run.js';
import { delaying, notifying, scene, store } from './scenes.js';

const steady = (rate, duration, thresholds) => notifying([{ rate, duration }], { thresholds });
const byName = ({ thresholds }) => Object.fromEntries(thresholds.map((result) => [result.name, result]));

t.test('a threshold is read as people write it', async (t) => {
  t.hasStrict(parseRule(' register : stage2 : P99.9 <= 1.5s '), {
    procedure: 'register',
    stage: 2,
    percentile: 99.9,
    comparison: '<=',
    limit: 1500,
  });
  t.same(
    ['p999<1ms', 'p5<1ms', 'p100<1ms', 'max<1ms'].map((text) => parseRule(text).percentile),
    [99.9, 5, 100, 100],
  );
  t.hasStrict(['rate>=5_000/s', 'rate>99%'].map(parseRule), [
    { unit: 'perSecond', limit: 5000 },
    { unit: 'share', limit: 0.99 },
  ]);
});

t.test('a wrong threshold is an error that names its line, and what was meant', async (t) => {
  for (const [rule, message] of Object.entries({
    'timeout<1%': "no metric 'timeout'; did you mean timeouts?",
    'p0<1ms': "no metric 'p0'",
    'constructor<1ms': "no metric 'constructor'",
    'regster:p99<1ms': "reported as 'regster'; did you mean register?",
    'dtmf:p99<1ms': 'did you mean notify-dtmf?',
    'stge1:p99<1ms': 'did you mean stage1?',
    'stage2:p99<1ms': 'no stage 2, as they count from 1 to 1; did you mean stage1?',
    'stage0:p99<1ms': 'no stage 0',
    'p99<20': "a time like 20ms, not '20'",
    'errors<0.1': 'a share like 0.1%',
    'p99>20ms': 'takes < or <=',
    'rate<5': 'takes > or >=',
    'register:allRegistered<1s': 'of the whole run',
    p99: 'expected a threshold like',
  })) {
    const pattern = new RegExp(`^my.yaml:4: thresholds.rules\\[1\\]: .*${message.replace(/[?.]/g, '\\$&')}`);
    t.throws(
      () => parseProfile(`thresholds:\n  rules:\n    - max<9s\n    - ${rule}`, 'my.yaml'),
      { message: pattern },
      rule,
    );
  }
});

t.test('each threshold has a result, overall, by procedure and by stage', async (t) => {
  const stages = [
    { rate: 100, duration: '1s', warmup: true },
    { rate: 100, duration: '3s' },
    { rate: 100, duration: '1s' },
  ];
  const rules = [
    'stage2:p99<5ms',
    'stage3:p50<5ms',
    'notify-congestion:stage3:max<40ms',
    'failover:p99<1h',
    'rate>=99',
  ];
  const { summary } = scene(notifying(stages, { thresholds: { p50: '3ms', allRegistered: '1s', rules } }), {
    prepare: delaying((at) => (at > 4505 ? 30 : 0)),
  });
  t.same(
    summary.thresholds.map(({ name, passed }) => [name, passed]),
    Object.entries({
      'timeouts<=0.1%': true,
      'errors<=0.1%': true,
      'p50<=3ms': true,
      'allRegistered<=1000ms': true,
      'sendLag<=50ms': true,
      'skipped<=50%': true,
      'stage2:p99<5ms': true,
      'stage3:p50<5ms': false,
      'notify-congestion:stage3:max<40ms': true,
      'failover:p99<1h': false,
      'rate>=99': true,
    }),
  );
  t.hasStrict(summary, {
    verdict: 'fail',
    reasons: [
      'The p50 latency in stage 3 is 32 ms (the limit is 5 ms).',
      'There is no data for failover:p99<1h: no request of failover was timed.',
    ],
  });
  t.equal(byName(summary)['rate>=99'].value, 397 / 4, 'the last three replies came after the stages');
});

t.test('a request with no reply is the slowest', async (t) => {
  const prepare = (network) => (network.hold = ({ from }, at) => (from.port === 10_000 ? Infinity : at));
  const thresholds = { rules: ['timeouts<=10%', 'p90<5ms', 'p91<1h'] };
  const { summary } = scene(
    {
      gateways: { count: 10 },
      stages: [{ rate: 100, duration: '1s' }],
      thresholds,
      waive: { 'failing-gateway': 'cut off' },
    },
    { prepare },
  );
  t.hasStrict(byName(summary), {
    'timeouts<=10%': { passed: true, value: 0.1 },
    'p90<5ms': { passed: true, value: 2 },
    'p91<1h': { passed: false, value: null },
  });
  t.same(
    summary.reasons,
    ['The p91 latency is past any limit: 10 of 100 requests got no reply.'],
    'the default is replaced',
  );
});

t.test('a queue that drains after the stage adds nothing to the rate', async (t) => {
  const { summary } = scene(steady(120, '5s', { rules: ['rate>=110', 'rate>=95%'] }), { answer: { capacity: 100 } });
  t.hasStrict(summary, { verdict: 'fail', transactions: { answered: 610, timedOut: 0 } });
  t.hasStrict(byName(summary), { 'rate>=110': { value: 100 }, 'rate>=95%': { value: 500 / 600 } });
});

t.test('a broken threshold stops the run after the grace, and that is a fail', async (t) => {
  const thresholds = { p99: '10ms', stopEarly: true, rules: ['failover:p99<1s'] };
  const { summary, records } = scene(steady(20, '1h', thresholds), { answer: { delay: 20 } });
  t.match(summary, {
    verdict: 'fail',
    complete: true,
    stoppedEarly: true,
    reasons: [/^Stopped early, after 6 s. The p99/],
  });
  t.same(summarise(await readRun(store(records))), summary, 'and the log says the same');
  const slow = { prepare: delaying((at) => (at > 400 ? 150 : 0)) };
  t.match(
    scene(steady(20, '10s', { p99: '1s', stopEarly: true, grace: '0s' }), slow).summary,
    { verdict: 'pass', durationSeconds: 10 },
    'open requests are not lost ones',
  );
  const never = scene(steady(20, '1h', { allRegistered: '2s', stopEarly: true, grace: '1m' }), {
    prepare: delaying(() => Infinity),
  });
  t.match(never.summary, { verdict: 'fail', reasons: [/after 3 s. 10 of 10 gateways had not registered/] });
});

/** The generator takes `costMs` for each datagram that it sends, so retransmissions keep it from its plan. */
function withSlowGenerator(rate, costMs, answer, isDeaf = false) {
  let busyUntil = 0;
  const prepare = (network) => {
    network.hold = ({ from, at: now }, at) => {
      if (from.port !== TARGET.port) busyUntil = Math.max(busyUntil, now) + costMs;
      return isDeaf && from.port % 2 === 0 ? Infinity : at;
    };
  };
  const profile = { gateways: { count: 10, boot: 'warm' }, stages: [{ rate, duration: '8s' }] };
  const { records } = scene(profile, { answer, prepare, isAwake: (now) => now >= busyUntil });
  for (const { interval } of records) if (interval) interval.busyMs = 1000;
  return readRun(store(records)).then(summarise);
}

t.test('an overloaded target fails, even though retransmissions hold up the generator', async (t) => {
  t.match(await withSlowGenerator(200, 4, { capacity: 30 }), {
    verdict: 'fail',
    reasons: [/got an error/, /error 511/, /generator fell behind too.*sent late/],
  });
  t.match(await withSlowGenerator(200, 4, {}, true), {
    verdict: 'fail',
    reasons: [/timed out/, /generator fell behind too/],
  });
});

t.test('a rate out of reach is inconclusive, even if the target suffers from what was sent', async (t) => {
  t.match(await withSlowGenerator(5000, 4, { capacity: 30 }), {
    verdict: 'inconclusive',
    reasons: [/unsent/],
    generator: { couldReachRate: false },
    errors: [{ code: 511 }],
    durationSeconds: 8,
  });
});

t.test(
  'a worker that is always busy has kept up only if it sent promptly and the kernel timed its replies',
  async (t) => {
    const verdictOf = async (driver, lag, late = 100) => {
      const sent = series('register', Array(100).fill(3), {
        sendLag: bucketsOf(Array(100).fill(0).fill(lag, 0, late)),
      });
      const directory = storedRun({ plan: { driver }, each: () => ({ series: [sent], busyMs: 1000 }) });
      return summarise(await readRun(directory)).verdict;
    };
    t.equal(await verdictOf('linux', 0.02), 'pass');
    t.equal(await verdictOf('linux', 2), 'inconclusive');
    t.equal(await verdictOf('linux', 20, 5), 'inconclusive');
    t.equal(await verdictOf('portable', 0.02), 'inconclusive');
  },
);
