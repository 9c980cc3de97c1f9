// A false FAIL is as bad as a false PASS. These servers are odd but lawful, or suffer from what the generator did.
import t from 'tap';
import { compareRuns } from '../surface/report.js';
import { seededRandom } from '../surface/support.js';
import { store } from '../results/scenes.js';
import { near } from '../support/near.js';
import { TARGET } from '../support/virtual-run.js';
import {
  asking,
  calling,
  checkAgainst,
  isNotify,
  losing,
  NOTIFYING,
  replacing,
  runAgainst,
  searchAgainst,
} from './servers.js';

const FEW = {
  gateways: { count: 4 },
  mix: { heartbeat: 3, dtmf: 3, 'circuit-flap': 1 },
  stages: [{ rate: 40, duration: '5s' }],
};
const BUSY = { callRate: 10, msc: { armEvents: true, hold: 500 } };
const passes = (t, run, name) => t.equal(run.verdict, 'pass', name, { reasons: run.reasons });
const isReply = (message) => /\nP=/.test(message);

const LAWFUL = {
  'writes in lower case': { ...BUSY, rewrite: (message) => (isReply(message) ? message.toLowerCase() : message) },
  'has a named MID': replacing(/\[127.0.0.1\]:2945/, '<MSC.example.net>', BUSY),
  'sends Pending first': {
    ...BUSY,
    rewrite: (message) => (isReply(message) ? [message.replace(/P=(\d+).*/s, 'PN=$1{}'), message] : message),
  },
  'sends every reply twice': { ...BUSY, rewrite: (message) => (isReply(message) ? [message, message] : message) },
  'demands acknowledgements': replacing(/\nP=(\d+){/, '\nP=$1{IA,', BUSY),
  'refuses events that it never armed with 458': { answer: ({ body }) => (/OE=0/.test(body) ? 'ER=458{}' : undefined) },
  'probes with audits': asking(
    'C=-{AV=TDM_900/1{AT{M}}}',
    'C=77{AV=*{AT{}}}',
    'C=*{AV=TDM_1/*{AT{}}}',
    'C=-{AV=TDM_1/1{AT{SA}}}',
  ),
  'makes sure that no context is left': asking('C=*{W-S=*}', 'C=-{O-MF=TDM_900/1}'),
  'has only long calls': calling(() => 90_000),
  'has calls of very different lengths': calling((n, gateway) => 50 - 1500 * Math.log(seededRandom(n, gateway)())),
};

const baseline = store(runAgainst(BUSY, FEW).records);

for (const [name, server] of Object.entries(LAWFUL)) {
  t.test(`a server that ${name}`, async (t) => {
    const run = runAgainst(server, FEW);
    passes(t, run, 'run');
    t.same([run.notices.otherMid, run.notices.otherVersion], [undefined, undefined]);
    passes(t, searchAgainst(server, FEW), 'capacity');
    // The servers with calls of their own ignore what is out of service, which only a check asks about.
    if (!name.includes('calls')) t.same(checkAgainst(server), [], 'check');
    if (server.callRate) passes(t, await compareRuns(baseline, store(run.records)), 'compare');
  });
}

t.test('calls of random lengths are never taken for forgotten ones', async (t) => {
  const normal = (random) => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const verdicts = Array.from({ length: 24 }, (_, seed) => {
    const median = [100, 500, 2000, 8000][seed % 4];
    const server = calling((n, gateway) => 40 + median * Math.exp(normal(seededRandom(seed, n, gateway))));
    return runAgainst(server, { ...FEW, mix: { heartbeat: 1 }, stages: [{ rate: 1, duration: '6s' }] }).verdict;
  });
  t.same(verdicts, Array(24).fill('pass'));
});

t.test('random loss within the allowance passes', async (t) => {
  const quiet = { msc: { trunks: { type: 'E1', first: 1, count: 0 } } };
  for (const [name, profile] of Object.entries({
    'one turn each': { gateways: { count: 2000 }, stages: [{ rate: 2000, duration: '1s' }] },
    'two turns each': { gateways: { count: 2000 }, stages: [{ rate: 2000, duration: '2s' }] },
    'a mix': {
      gateways: { count: 100 },
      mix: { heartbeat: 100, 'capability-update': 1 },
      stages: [{ rate: 1000, duration: '6s' }],
    },
    'a closed loop': { gateways: { count: 5 }, stages: [{ rate: 'max', duration: '8s' }] },
  })) {
    const runs = [1, 2, 3].map((seed) => runAgainst({ ...losing(0.0005, seed), ...quiet }, profile));
    t.ok(
      runs.some(({ transactions }) => transactions.timedOut > 0),
      `${name}: something was lost`,
    );
    t.same(
      runs.flatMap(({ rules }) => rules.filter(({ outcome }) => outcome !== 'pass')),
      [],
      `${name}: no rule is broken`,
    );
  }
});

t.test("failures that our own incidents and error rate cause are not the target's", async (t) => {
  const careless = calling(() => 700);
  for (const kind of ['cold-boot', 'warm-boot', 'link-loss', 'failure', 'lock', 'trunk-loss'])
    for (const server of [BUSY, careless]) {
      const run = runAgainst(server, { ...FEW, incidents: [{ kind, at: '2s', for: '500ms' }] });
      passes(t, run, kind);
      t.equal(run.calls.failed, run.calls.expectedFailures);
    }
  for (const server of [BUSY, careless]) {
    const run = runAgainst(server, { ...FEW, gateways: { count: 4, answer: { errorRate: '20%' } } });
    passes(t, run, 'answer.errorRate');
    t.ok(run.calls.expectedFailures > 5 && run.calls.failed === run.calls.expectedFailures);
  }
});

t.test('a Notify that crosses its Subtract may be refused, even before that arrives', async (t) => {
  const released = new Set();
  const server = {
    callRate: 20,
    msc: { hold: 1200 },
    rewrite: (message, { gateway }) => (released.add(`${gateway} ${/C=(\d+){S=/.exec(message)?.[1]}`), message),
    delay: ({ message }) => (/{S=/.test(message) ? 150 : 0),
    answer: ({ body, gateway }) =>
      released.has(`${gateway} ${/^C=(\d+)/.exec(body)?.[1] ?? ''}`) ? 'ER=411{}' : undefined,
  };
  const run = runAgainst(server, { ...NOTIFYING, gateways: { count: 4 } });
  passes(t, run);
  t.ok(run.transactions.expectedErrors > 10);
  t.equal(run.rejectedLatencyMs.max, 2, 'and its latency does not include the wait');
});

t.test('the profile can change the expected errors', async (t) => {
  const server = { answer: ({ body }) => (isNotify(body) ? 'ER=501{}' : undefined) };
  t.equal(runAgainst(server).verdict, 'fail');
  passes(t, runAgainst(server, { ...NOTIFYING, expectedErrors: { unarmedEvent: [458, 501] } }));
  t.same(checkAgainst(server, { expectedErrors: { unarmedEvent: [501] } }), []);
});

t.test('an unexpected MID or version gets a warning, and no more', async (t) => {
  const late = (pattern, text) => ({
    rewrite: (message, { now }) => (now > 2000 ? message.replace(pattern, text) : message),
  });
  t.match(runAgainst(late(/\[127.0.0.1\]:2945/, 'msc2')), {
    verdict: /^pass$/,
    warnings: [/unexpected MID; first: msc2 after \[127/],
  });
  t.match(runAgainst(late('!/2', '!/1')), {
    verdict: /^pass$/,
    warnings: [/unexpected version; first: a reply in version 1/],
  });
});

/** While the generator is paused it runs no timers, and what is sent to it waits. */
function paused(from, length) {
  const isPaused = (time) => time >= from && time < from + length;
  return {
    isAwake: (now) => !isPaused(now),
    prepare: (network) =>
      (network.hold = ({ to }, at) => (to.port !== TARGET.port && isPaused(at) ? from + length + 1 : at)),
  };
}

t.test('a pause of the generator is never held against the target', async (t) => {
  const slow = { ...BUSY, delay: () => 1500 };
  const loop = {
    gateways: { count: 2 },
    stages: [{ rate: 'max', duration: '5s' }],
    thresholds: { rules: ['rate>=970'] },
  };
  const strict = {
    ...FEW,
    stages: [{ rate: 40, duration: '60s' }],
    thresholds: { max: '20ms', rules: ['rate>=99.9%', 'callSetup<20ms'] },
  };
  passes(t, runAgainst({}, loop), 'the closed loop reaches its rate without one');
  for (const length of [200, 1000, 4000]) {
    for (const [name, server, profile, from] of [
      ['in a stage', BUSY, strict, 3000],
      ['in the drain', slow, { ...NOTIFYING, gateways: { count: 4, bootRate: 2 } }, 7600],
      ['in a closed loop', {}, loop, 500],
      [
        'before a burst that overloads it',
        { msc: { answer: { delay: 0, errorRate: 0, pendingRate: 0, loss: 0, capacity: 110 } } },
        NOTIFYING,
        1000,
      ],
    ]) {
      const { verdict, reasons, generator } = runAgainst(server, profile, paused(from, length));
      t.not(verdict, 'fail', `${length} ms ${name}`, { reasons });
      t.ok(generator.pausedMs > 0 || length === 200);
      if (verdict !== 'pass') t.match(reasons.join(' '), /The generator was paused for/);
    }
  }
  const run = runAgainst({ delay: () => 50 }, { ...strict, thresholds: { p50: '20ms' } }, paused(3000, 200));
  t.match([run.verdict, run.reasons[0]], [/^fail$/, /p50/], 'but it excuses no more than it can explain');
});

t.test('the registrations before a mix belong to no stage', async (t) => {
  const server = { delay: ({ message }) => (/SC=ROOT/.test(message) ? 150 : 0) };
  const run = runAgainst(server, { ...NOTIFYING, thresholds: { rules: ['stage1:max<10ms', 'register:max<200ms'] } });
  passes(t, run);
  t.same([run.stages[0].transactions.sent, run.transactions.sent], [500, 520]);
});

t.test('a run waits for the audits that it provoked, but not for ever', async (t) => {
  const audit = 'C=-{AV=TDM_1/1{AT{M}}}';
  const msc = { trunks: { type: 'E1', first: 1, count: 0 } };
  const avalanche = {
    gateways: { count: 200, register: 'once' },
    stages: [{ pacer: 'avalanche', duration: '2.5s' }],
    drain: '15s',
  };
  const late = runAgainst({ msc, onBoot: ({ ask, later }) => later(1500, () => ask(audit)) }, avalanche);
  t.hasStrict(late, { verdict: 'pass', provoked: { procedures: { 'audit-state': { received: 200 } } } });
  t.same(late.warnings, []);
  near(t, late.durationSeconds, 2.5, 0.02, 'the wait is not a part of the stages');
  const again = ({ ask, later }) => later(1000, () => (ask(audit), again({ ask, later })));
  const endless = runAgainst({ msc, onBoot: again }, avalanche);
  t.match(endless, { verdict: /^pass$/, warnings: [/still auditing/] });
  near(t, endless.drainSeconds, 15, 0.01, 'the drain');
});

t.test('latency that drifts gets a warning, and can be given a threshold', async (t) => {
  const profile = (rules) => ({ ...FEW, stages: [{ rate: 20, duration: '20s' }], thresholds: { rules } });
  const drifting = { delay: ({ now }) => now / 1000 };
  t.match(runAgainst(drifting, profile([])), {
    verdict: /^pass$/,
    warnings: [/drifted: p50 rose from 5.* to 20.*drift<2x/],
  });
  t.match(runAgainst(drifting, profile(['drift<2x'])), { verdict: /^fail$/, reasons: [/p50 latency went from/] });
  const steady = runAgainst({}, profile(['drift<2x']));
  t.same([steady.verdict, steady.warnings], ['pass', []]);
});

t.test('instant refusals are shown apart from the answers', async (t) => {
  const server = (delay) => ({
    answer: ({ body, id }) => (isNotify(body) && id % 20 > 0 ? 'ER=458{}' : undefined),
    delay: ({ message }) => (/ER=/.test(message) ? 0 : delay),
  });
  const profile = { ...NOTIFYING, stages: [{ rate: 200, duration: '5s' }] };
  const run = runAgainst(server(40), profile);
  t.same([run.latencyMs.p50, run.rejectedLatencyMs.max, Math.round(run.answeredLatencyMs.p50)], [2, 2, 42]);
  t.equal(run.answeredLatencyMs.count + run.rejectedLatencyMs.count, run.latencyMs.count);
  const comparison = await compareRuns(store(run.records), store(runAgainst(server(80), profile).records));
  t.match(comparison.reasons[0], /answered p50 went from 42 ms to 82/);
});

t.test('calls are counted as the gateways see them', async (t) => {
  const server = calling(() => 1000, { until: 40 });
  const rules = ['callRate>=19', 'erlangs>=15', 'callFailures<=0%', 'callSetup<50ms'];
  const run = runAgainst(server, { ...FEW, thresholds: { rules } });
  passes(t, run);
  t.hasStrict(run.calls, { attempts: 100, completed: 80, failed: 0, open: 20, perSecond: 20, setupMs: { count: 100 } });
  near(t, run.calls.erlangs, 17.7, 0.02, 'erlangs');
  near(t, run.calls.setupMs.p50, 32, 0.01, 'the set-up time');
  const fewer = runAgainst(
    calling(() => 1000, { until: 8 }),
    { ...FEW, thresholds: { rules } },
  );
  t.match(fewer.reasons, [/calls came to 6.4 a second \(they must reach 19\)/, /erlangs/]);
  t.match((await compareRuns(store(run.records), store(fewer.records))).reasons, [
    /^calls: attempts went from 20\/s to 6.4\/s/,
    /^A passed, and B failed/,
  ]);
  t.match(runAgainst({}, { ...FEW, thresholds: { rules } }).reasons, [/no data for callRate>=19: there was no call/]);
});
