import t from 'tap';
import { decode, encode } from '../../dist/index.js';
import { MscRole, WorkerShare } from '../surface/load.js';
import { STIMULI } from '../surface/mgw.js';
import { MSC_STIMULI, offerCalls } from '../surface/msc.js';
import { NO_IMPAIRMENT } from '../surface/transaction.js';
import { bodyOf } from '../support/messages.js';
import { near } from '../support/near.js';
import { midAt, VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, planOf, runRole, environmentOf, TARGET, virtualRun } from '../support/virtual-run.js';

const sentBy = ({ procedures }) =>
  Object.fromEntries(Object.entries(procedures).map(([name, { transactions }]) => [name, transactions.sent]));

function runAgainst(msc, profile, { callRate = 0, ...options } = {}) {
  const network = new VirtualNetwork();
  const server = network.addMsc(TARGET, msc);
  offerCalls(server, callRate, { call: 1 }, [1000, 9000]);
  const all = { stages: [{ rate: 200, duration: '10s' }], ...profile, gateways: { count: 20, ...profile.gateways } };
  return { network, server, ...virtualRun(network, all, options) };
}

t.test('procedures are mixed by weight, after every gateway has registered once', async (t) => {
  const { summary } = runAgainst({ armEvents: true }, { mix: { congestion: 3, 'capability-update': 1, dtmf: 0 } });
  const sent = sentBy(summary);
  t.match(summary, {
    verdict: 'pass',
    durationSeconds: 10,
    answeredPerSecond: 200,
    transactions: { planned: 2020, answered: 2020 },
  });
  t.same(Object.keys(sent).sort(), ['capability-update', 'notify-congestion', 'register']);
  near(t, sent['notify-congestion'], 1500, 0.04, 'the share');
});

t.test('every procedure works against a target that arms no events, and the report says what was sent', async (t) => {
  for (const name of Object.keys(STIMULI)) {
    const { summary } = runAgainst({}, { mix: { [name]: 1 } });
    t.match(summary, { verdict: 'pass', transactions: { sent: 2020, unsent: 0 } }, name);
    if (/notify|heartbeat|dtmf|bearer|congestion/.test(name))
      t.same(sentBy(summary), { register: 20, 'notify-unarmed': 2000 });
    if (name === 'audit-value')
      t.match(summary, { transactions: { rejected: 2000, expectedErrors: 2000 }, errors: [{ code: 443 }] });
  }
  t.match(
    runAgainst({}, { mix: { 'trunk-flap': 1 }, stages: [{ rate: 'max', duration: '1s' }] }).summary,
    { verdict: 'pass', transactions: { sent: 10_020 } },
    'and in a closed loop',
  );
});

t.test('an incident hits its share of the gateways, for its time', async (t) => {
  const incidents = [{ kind: 'link-loss', at: '3s', for: '2s', share: '20%' }];
  const { summary, network } = runAgainst({}, { mix: { notify: 1 }, incidents });
  const stagesStart = 520;
  const talking = (from, to) =>
    new Set(
      network.sent
        .filter(({ at, to: { port } }) => port === TARGET.port && at > stagesStart + from && at < stagesStart + to)
        .map((each) => each.from.port),
    ).size;
  t.same([talking(0, 3000), talking(3000, 5000), talking(5000, 6000)], [20, 16, 20]);
  t.match(summary, {
    verdict: 'pass',
    transactions: { skipped: summary.transactions.unsent },
    procedures: { 'communication-up': { transactions: { answered: 4 } } },
  });
  near(t, summary.transactions.skipped, 80, 0.03, 'skipped');
  const hit = [0, 1, 2].map(
    (index) =>
      sentBy(runAgainst({}, { mix: { notify: 1 }, incidents }, { workerShare: new WorkerShare(index, 3, 20) }).summary)[
        'communication-up'
      ],
  );
  t.equal(hit[0] + hit[1] + hit[2], 4, 'however they are split');
});

t.test('each kind of incident, repeated', async (t) => {
  for (const [kind, expected] of Object.entries({
    'cold-boot': { register: 50 },
    'warm-boot': { 'warm-register': 30 },
    failure: { failure: 30, restoration: 30 },
    lock: { lock: 30, restoration: 30 },
    'trunk-loss': { 'termination-out-of-service': 60, 'termination-restoration': 60 },
  })) {
    const { summary } = runAgainst(
      {},
      { mix: { notify: 1 }, incidents: [{ kind, at: '1s', for: '1s', every: '3s', share: '50%', trunks: 2 }] },
    );
    t.match([summary.verdict, sentBy(summary)], ['pass', expected], kind);
  }
});

t.test('a load that is mostly skipped is no pass, and a timeout that we caused is no failure', async (t) => {
  const { summary } = runAgainst(
    {},
    { mix: { notify: 1 }, incidents: [{ kind: 'link-loss', at: '1001ms', for: '8s' }] },
  );
  t.match(summary, {
    verdict: 'inconclusive',
    reasons: [/of the planned load was skipped/],
    transactions: { timedOut: 1, expectedTimeouts: 1 },
  });
});

t.test('provoked load and the reactions of the target are reported apart', async (t) => {
  const msc = { trunks: { type: 'E1', first: 1, count: 4 }, hold: 60_000 };
  const { summary, server } = runAgainst(
    msc,
    { gateways: { answer: { delay: '5ms' } }, mix: { 'bearer-released': 1 }, stages: [{ rate: 20, duration: '9s' }] },
    { callRate: 10 },
  );
  const { procedures, reactionMs, answerTimeMs } = summary.provoked;
  t.match(procedures, {
    'audit-state': { received: 80, rejected: 0 },
    'prepare-ip-transport': { received: server.counts.callsStarted },
  });
  near(t, answerTimeMs.p50, 5, 0.01, 'our answer time');
  t.match(reactionMs, {
    registrationToFirstAudit: { count: 20, max: 0 },
    registrationToLastAudit: { count: 20 },
    bearerReleasedToSubtract: { count: server.counts.callsCleared },
  });
  near(t, reactionMs.registrationToLastAudit.p50, 3 * 7, 0.01, 'three more round trips');
  near(t, reactionMs.bearerReleasedToSubtract.p50, 2, 0.01, 'one round trip');
});

t.test("the reference MSC Server's known delay, loss and capacity are measured", async (t) => {
  const measure = (answer, rate = 200) =>
    runAgainst({ answer: { ...NO_IMPAIRMENT, ...answer } }, { mix: { notify: 1 }, stages: [{ rate, duration: '10s' }] })
      .summary;
  near(t, measure({ delay: 30 }).latencyMs.p50, 32, 0.01, 'the delay');
  near(t, measure({ loss: 0.1 }).transactions.retransmitted, 2020 * (1 / 0.81 - 1), 0.12, 'the loss');
  t.match(measure({ capacity: 300 }, 290), { verdict: 'pass' });
  const overloaded = measure({ capacity: 300 }, 600);
  t.match(overloaded, { verdict: 'fail', errors: [{ code: 511 }] });
  near(t, overloaded.answeredPerSecond, 300, 0.01, 'the capacity');
});

t.test('templates and packages', async (t) => {
  const packages = [
    {
      name: 'acme',
      id: 0x8001,
      events: {
        alarm: {
          id: 2,
          parameters: { level: { id: 3, values: { minor: 1, major: 2 } }, unit: { id: 4, type: 'integer' } },
        },
      },
    },
  ];
  const templates = {
    alarm: {
      actions: 'C={{context}}{N={{termination}}{OE={{gateway}}{acme/alarm{level={{level}},unit={{unit}}}}}}',
      variables: { level: ['minor', 'major'], unit: { from: 5, to: 6 } },
    },
  };
  const { summary, network } = runAgainst({}, { gateways: { count: 1 }, packages, templates, mix: { alarm: 1 } });
  t.match(summary, { verdict: 'pass', procedures: { alarm: { transactions: { answered: 2000 } } } });
  const events = network.sent.flatMap(
    ({ bytes }) => /C=-{N=TDM_\d+\/\d+{OE=1{(.*)}}}}$/.exec(bodyOf(decode(bytes)))?.[1] ?? [],
  );
  t.same(
    [...new Set(events)].sort(),
    [1, 2].flatMap((level) => [5, 6].map((unit) => `x8001/x0002{x0003=0x0a010${level},x0004=0x02010${unit}}`)),
  );
});

function runAsMsc(profile, answer, settings, { rewrite, ...options } = {}) {
  const network = new VirtualNetwork();
  const plan = planOf({
    role: 'msc',
    gateways: { count: 10 },
    msc: { hold: '200ms' },
    stages: [{ rate: 200, duration: '10s' }],
    ...profile,
  });
  const role = new MscRole(plan, midAt(TARGET), network.link(TARGET), environmentOf(network, plan));
  network.listen(TARGET, (bytes, from, now) =>
    role.server.receive(
      rewrite ? Buffer.from(rewrite(String(encode(decode(bytes), 'compact')), from, now)) : bytes,
      from,
      now,
    ),
  );
  const { gateways, layer } = addGateways(
    network,
    planOf({ gateways: { count: 10, register: 'once', answer, ...settings } }),
  );
  network.drive(layer);
  gateways.forEach(({ control }) => control.boot('register', 0, 0));
  network.run((now) => (role.isReady(now) ? undefined : Math.min(role.layer.advance(now), now + 10)));
  return { gateways, summary: runRole(network, plan, role, options) };
}

t.test("the later steps of calls do not hide a generator's lateness", async (t) => {
  const isAwake = (now) => now < 5000 || now > 5250;
  const { summary } = runAsMsc({ mix: { call: 1 } }, undefined, undefined, { isAwake });
  t.ok(summary.transactions.sent > 4 * 2000, 'most requests have no plan');
  t.equal(summary.sendLagMs.count, 2000);
  // Of 2,000 calls, one each 5 ms, the 20 latest were due in the first 100 ms of the stall.
  near(t, summary.sendLagMs.p99, 150, 0.05, 'p99');
  t.match(summary, { verdict: 'inconclusive', reasons: [/sent late/] });
});

t.test('a run with only incidents after its warm-up is not late', async (t) => {
  const { summary } = runAgainst(undefined, {
    gateways: { register: 'once' },
    stages: [
      { rate: 200, duration: '1s', warmup: true },
      { rate: 200, duration: '5s' },
    ],
    incidents: [{ kind: 'lock', at: '2s' }],
  });
  t.match(summary, { verdict: 'pass', sendLagMs: null, latencyMs: { count: Number } });
  t.hasStrict(
    summary.thresholds.find(({ metric }) => metric === 'sendLag'),
    { value: 0, passed: true },
  );
});

t.test('role msc floods gateways with audits and calls', async (t) => {
  const templates = { capabilities: { actions: 'C=-{AC=ROOT{AT{E}}}' } };
  const { summary, gateways } = runAsMsc({
    templates,
    mix: Object.fromEntries([...Object.keys(MSC_STIMULI), 'capabilities'].map((name) => [name, 1])),
  });
  t.match(summary, {
    verdict: 'pass',
    role: 'msc',
    gateways: { registered: 10 },
    msc: { callsFailed: 0, callsCompleted: summary.msc.callsStarted },
    transactions: { unsent: 0 },
  });
  t.ok(summary.msc.callsStarted > 1200 && sentBy(summary).capabilities > 100);
  t.ok(gateways.every(({ connections }) => connections.contexts.size === 0));
});

t.test("a gateway's delay, error rate, Pendings and loss are as the profile sets them", async (t) => {
  const measure = (answer) => runAsMsc({ mix: { 'audit-root': 1 } }, answer).summary;
  near(t, measure({ delay: '40ms' }).latencyMs.p50, 42, 0.01, 'the delay');
  const faulty = measure({ errorRate: '10%', errorCode: 529 });
  t.match(faulty, { verdict: 'fail', errors: [{ code: 529 }] });
  near(t, faulty.transactions.rejected, 200, 0.15, 'the errors');
  near(t, measure({ pendingRate: '25%' }).notices.pending.count, 500, 0.1, 'the Pendings');
  near(t, measure({ loss: '10%' }).transactions.retransmitted, 2000 * (1 / 0.81 - 1), 0.12, 'the loss');
});

t.test('calls that fail are no pass, though every request was answered', async (t) => {
  const { summary } = runAsMsc(
    { mix: { 'call-atm': 1 }, stages: [{ rate: 10, duration: '2s' }] },
    {},
    { bearerSetup: '1h' },
  );
  t.match(summary, {
    verdict: 'fail',
    reasons: [/^20 of 20 calls failed/],
    transactions: { rejected: 0, timedOut: 0 },
  });
});

t.test('a gateway that calls its idle circuits busy is no pass', async (t) => {
  const { summary } = runAsMsc({ mix: { 'audit-circuit': 1 } }, { errorRate: '50%', errorCode: 435 });
  t.match(summary, { verdict: 'fail', transactions: { expectedErrors: 0 } });
});

t.test("with role msc, a gateway's replies are matched and its calls are counted", async (t) => {
  const profile = { mix: { call: 1, 'audit-circuit': 1 }, stages: [{ rate: 40, duration: '2s' }] };
  const against = (pattern, text) =>
    runAsMsc(
      profile,
      {},
      {},
      { rewrite: (message) => (/\nP=/.test(message) ? message.replace(pattern, text) : message) },
    ).summary;
  const { verdict, calls, msc } = against(/TDM_|Ephemeral_/g, (name) => name.toLowerCase());
  t.same(
    [verdict, calls.attempts, calls.completed, Math.round(calls.setupMs.p50)],
    ['pass', msc.callsStarted, msc.callsStarted, 4],
  );
  for (const [pattern, text, reason] of [
    [/AV=TDM_1\/\d+/, 'AV=TDM_2/1', /audit-circuit names termination TDM_2\/1/],
    [/C=\d+{MF=/, 'C=999{MF=', /names context 999/],
    [/A=Ephemeral_\d+/, () => 'A=$', /leaves CHOOSE open in termination/],
    [/UDport=\d+/, () => 'UDport=$', /leaves CHOOSE open in threegiptra\/UDport/],
    [/{(S=[^,]+),[^}]+}/, '{$1}', /has no answer to Subtract=TDM_1/],
  ])
    t.match(against(pattern, text), { verdict: /^fail$/, reasons: [reason] });
});

t.test('with role msc, one gateway that refuses everything does not hide among the others', async (t) => {
  const rewrite = (message, from, now) =>
    from.port === 10_003 && now > 100 ? message.replace(/(P=\d+){.*/s, '$1{ER=500{}}') : message;
  const { summary } = runAsMsc(
    { gateways: { count: 10 }, mix: { 'audit-root': 1 }, stages: [{ rate: 200, duration: '2s' }] },
    {},
    {},
    { rewrite },
  );
  t.match(
    summary.rules.find(({ name }) => name === 'failing-gateway'),
    { outcome: /^fail$/, detail: /10003/ },
  );
});
