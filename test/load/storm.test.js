import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { decode } from '../../dist/index.js';
import { holds } from '../support/conditions.js';
import { near } from '../support/near.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { TARGET, virtualRun } from '../support/virtual-run.js';

const steady = (rate, duration, more) => ({ gateways: { count: 20 }, stages: [{ rate, duration }], ...more });

function withMsc(options) {
  const network = new VirtualNetwork(options);
  return { network, server: network.addMsc(TARGET) };
}

/** Each copy of a transaction of one kind, between the target and a gateway. */
function sentOfKind(network, kind, gatewayEnd) {
  return network.sent
    .filter((datagram) => datagram[gatewayEnd].port !== TARGET.port)
    .flatMap((datagram) =>
      decode(datagram.bytes)
        .transactions.filter((transaction) => transaction.kind === kind)
        .map(({ id }) => ({ at: datagram.at, key: `${datagram[gatewayEnd].port}/${id}` })),
    );
}
const requestsToTarget = (network) => sentOfKind(network, 'request', 'from');
const repliesOfTarget = (network) => sentOfKind(network, 'reply', 'to');

t.test('a known delay is measured', async (t) => {
  const { network, server } = withMsc({ delay: 2.5 });
  const { summary } = virtualRun(network, steady(200, '5s'));
  t.match(summary, {
    verdict: 'pass',
    durationSeconds: 5,
    gateways: { total: 20, registered: 20, allRegisteredSeconds: 0.1 },
    sendLagMs: { max: 0 },
  });
  t.match(summary.transactions, { planned: 1000, sent: 1000, answered: 1000, retransmitted: 0 });
  t.same(summary.procedures.register.transactions, summary.transactions);
  for (const figure of ['p50', 'p999', 'max']) near(t, summary.latencyMs[figure], 5, 0.02, figure);
  t.hasStrict(server.counts, { requests: 1000, registrations: 1000, gateways: 20 });
});

t.test('a target that is frozen for 1 s of 5 s shows in p90', async (t) => {
  const { network } = withMsc();
  network.hold = ({ to }, at) => (to.port === TARGET.port && at >= 2000 && at < 3000 ? 3000 : at);
  const { latencyMs, transactions } = virtualRun(network, steady(1000, '5s')).summary;
  t.match(transactions, { sent: 5000, answered: 5000 }, 'the load went on meanwhile');
  near(t, latencyMs.p50, 2, 0.02, 'p50');
  near(t, latencyMs.p90, 500, 0.02, 'p90');
  near(t, latencyMs.max, 1000, 0.02, 'max');
});

t.test('a stalled generator is inconclusive, and latency still runs from the plan', async (t) => {
  const brief = virtualRun(withMsc().network, steady(100, '5s'), {
    isAwake: (now) => now < 1000 || now > 1800,
  }).summary;
  t.match(brief, { verdict: 'inconclusive', reasons: [/sent late/], transactions: { unsent: 0 } });
  near(t, brief.latencyMs.max, 800, 0.02, 'latency');
  near(t, brief.serviceTimeMs.max, 2, 0.02, 'service time');
  const long = virtualRun(withMsc().network, steady(100, '5s'), { isAwake: (now) => now < 1000 || now > 4000 }).summary;
  t.match(long, {
    verdict: 'inconclusive',
    reasons: [/251 of 500 planned requests unsent/],
    transactions: { planned: 500, unsent: 251, answered: 249 },
  });
});

t.test('a target that is not there fails, whatever the thresholds', async (t) => {
  const { summary } = virtualRun(new VirtualNetwork(), steady(10, '1s', { thresholds: { timeouts: '100%' } }));
  t.match(summary, {
    verdict: 'fail',
    reasons: [/No request was answered/, /Check that an MSC Server is listening/],
    transactions: { sent: 10, timedOut: 10, inFlight: 0 },
  });
  t.strictSame([summary.latencyMs, summary.gateways.allRegisteredSeconds], [null, null]);
});

t.test('timeouts fail a run past their threshold, and so do requests left open', async (t) => {
  const run = (more) => {
    const { network } = withMsc();
    network.hold = ({ from }, at) => (from.port === 10_000 ? Infinity : at);
    return virtualRun(network, steady(100, '1s', more)).summary;
  };
  t.match(run(), {
    verdict: 'fail',
    reasons: ['5 of 100 requests timed out (5%; the limit is 0.1%).'],
    gateways: { registered: 19 },
  });
  t.match(run({ thresholds: { timeouts: '5%' } }), { verdict: 'fail', reasons: [/\[failing-gateway\]/] });
  t.match(run({ thresholds: { timeouts: '5%' }, waive: { 'failing-gateway': 'unplugged' } }), { verdict: 'pass' });
  t.match(run({ drain: '100ms' }), { verdict: 'fail', transactions: { timedOut: 0, inFlight: 5 } });
});

t.test('no data is no pass', async (t) => {
  t.match(virtualRun(withMsc().network, { stages: [{ pacer: 'ramp', from: 0, to: 0, duration: '1s' }] }).summary, {
    verdict: 'inconclusive',
    reasons: [/no data/],
  });
  t.match(virtualRun(withMsc().network, { stages: [{ rate: 5, duration: '1s', warmup: true }] }).summary, {
    verdict: 'inconclusive',
    reasons: [/no data/],
  });
});

t.test('the warm-up is counted, but not timed', async (t) => {
  const { network } = withMsc();
  network.hold = (datagram, at) => (datagram.at < 900 ? at + 20 : at);
  const { summary } = virtualRun(network, {
    stages: [
      { rate: 10, duration: '1s', warmup: true },
      { rate: 20, duration: '1s' },
    ],
  });
  t.match(summary, {
    transactions: { answered: 30 },
    latencyMs: { count: 20, max: 2 },
    stages: [{ latencyMs: { count: 10 } }, { transactions: { answered: 20 } }],
  });
});

t.test('a long warm-up cannot hide the failures after it', async (t) => {
  const { network } = withMsc();
  network.hold = (datagram, at) => (datagram.at >= 1500 ? Infinity : at);
  const { summary } = virtualRun(network, {
    gateways: { count: 20 },
    stages: [
      { rate: 200, duration: '1s', warmup: true },
      { rate: 10, duration: '1s' },
    ],
    thresholds: { timeouts: '5%' },
  });
  t.match(summary, {
    verdict: 'fail',
    reasons: ['5 of 10 requests after the warm-up timed out (50%; the limit is 5%).'],
    transactions: { sent: 210, timedOut: 5 },
  });
});

t.test('a closed loop keeps one request open for each gateway, until its stage ends', async (t) => {
  const { summary } = virtualRun(withMsc({ delay: 5 }).network, {
    gateways: { count: 50 },
    stages: [
      { rate: 'max', duration: '1s' },
      { rate: 10, duration: '1s' },
    ],
  });
  t.match(summary, {
    verdict: 'pass',
    closedLoop: true,
    stages: [{ transactions: { sent: 5000 } }, { transactions: { sent: 10 } }],
  });
});

t.test('a closed loop fills its messages with perMessage, but not with registrations', async (t) => {
  const sizesOf = (mix) => {
    const { network } = withMsc({ delay: 5 });
    const profile = {
      gateways: { count: 5 },
      transactions: { perMessage: 4 },
      stages: [{ rate: 'max', duration: '1s' }],
    };
    const { summary } = virtualRun(network, { ...profile, mix });
    t.equal(summary.verdict, 'pass');
    const requests = network.sent
      .filter(({ to }) => to.port === TARGET.port)
      .map(({ bytes }) => decode(bytes).transactions);
    return requests.map((all) => all.filter(({ kind }) => kind === 'request').length);
  };
  t.ok(sizesOf({ heartbeat: 1 }).filter((size) => size === 4).length >= 490);
  t.equal(Math.max(...sizesOf(undefined)), 1);
});

t.test('an avalanche ends when all are in', async (t) => {
  const profile = {
    gateways: { count: 200, register: 'once' },
    stages: [{ pacer: 'avalanche', duration: '2s' }],
    drain: '30s',
    thresholds: { timeouts: '100%' },
  };
  const { network, server } = withMsc();
  const { summary } = virtualRun(network, profile);
  t.match(summary, { verdict: 'pass', transactions: { sent: 200 }, gateways: { registered: 200 } });
  t.equal(summary.gateways.allRegisteredSeconds, Math.round(repliesOfTarget(network).at(-1).at + 1) / 1000);
  t.hasStrict(server.counts, { requests: 200, registrations: 200, gateways: 200 });

  const late = new VirtualNetwork();
  late.at(9000, () => late.addMsc(TARGET));
  const retried = virtualRun(late, profile).summary;
  t.match(
    retried,
    { verdict: 'pass', transactions: { answered: 200 }, gateways: { registered: 200 } },
    'gateways try again',
  );
  t.ok(retried.gateways.allRegisteredSeconds > 9 && retried.transactions.timedOut >= 200);

  const partial = withMsc().network;
  partial.hold = ({ from }, at) => (from.port === 10_000 ? Infinity : at);
  t.match(virtualRun(partial, profile).summary, {
    verdict: 'fail',
    reasons: ['1 of 200 gateways was not registered at the end.'],
    drainSeconds: 30,
  });
});

t.test('gateways that were to register once, and got no turn, fail the run', async (t) => {
  const { summary } = virtualRun(withMsc().network, steady(10, '1s', { gateways: { count: 25, register: 'once' } }));
  t.match(summary, {
    verdict: 'fail',
    reasons: ['15 of 25 gateways were not registered at the end; the stages gave 15 no turn.'],
    transactions: { sent: 10, answered: 10 },
    gateways: { started: 10, registered: 10, allRegisteredSeconds: null },
  });
});

t.test('a stop drains, and is inconclusive', async (t) => {
  const { summary } = virtualRun(withMsc({ delay: 50 }).network, steady(100, '1h'), { stopAt: 995 });
  t.match(summary, { verdict: 'inconclusive', durationSeconds: 0.995, transactions: { planned: 100, answered: 100 } });
});

function countsAddUp([seed, encoding]) {
  const { network, server } = withMsc({ seed, loss: 0.2, duplication: 0.2, jitter: 300 });
  const { transactions: counts, latencyMs } = virtualRun(
    network,
    steady(100, '3s', { encoding, transactions: { tMax: '1s' } }),
  ).summary;
  const requests = requestsToTarget(network).map(({ key }) => key);
  const replies = repliesOfTarget(network).map(({ key }) => key);
  assert.deepEqual([counts.planned, counts.sent, new Set(requests).size], [300, 300, 300]);
  assert.equal(counts.sent + counts.retransmitted, requests.length);
  assert.equal(counts.answered + counts.timedOut, 300);
  assert.equal(latencyMs.count, counts.answered);
  assert.equal(server.counts.requests, new Set(replies).size, 'each request that arrived was executed once');
  assert.ok(
    counts.timedOut > 0 && counts.answered <= server.counts.requests && replies.length > server.counts.requests,
  );
}
holds(
  t,
  'under 20% loss, duplication and reordering the counts add up',
  fc.tuple(fc.nat(), fc.constantFrom('ber', 'text', 'compact')),
  countsAddUp,
  30,
);
