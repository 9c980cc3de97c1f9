import t from 'tap';
import { encode } from '../surface/h248.js';
import { TARGET } from '../support/virtual-run.js';
import { commandsOf, fuzzIn, virtualEnvironment } from './virtual-environment.js';

const few = (cases, more) => ({ fuzz: { cases, ...more } });

async function isCleared(t, options, cases = 400) {
  const env = virtualEnvironment({ profile: few(cases), ...options });
  const run = await fuzzIn(env);
  t.same(
    run.findings.map(({ failure }) => failure),
    [],
  );
  t.match(run, { cases, ending: undefined });
  return { env, run };
}

t.test('a sound target is fuzzed at every level and in every state', async (t) => {
  const { run } = await isCleared(t, { callRate: 200, msc: { armEvents: true } }, 2000);
  const names = (table) => run.coverage[table].map(({ name }) => name);
  t.same(names('states'), ['audited', 'circuits-blocked', 'failed', 'in-call', 'locked', 'registered', 'unregistered']);
  for (const group of [
    'bytes',
    'ber-tags',
    'numbers',
    'order',
    'duplicates',
    'strays',
    'segments',
    'floods',
    'replies',
  ])
    t.ok(names('groups').includes(group), group);
  t.ok(
    names('fields').includes('reply/audit-state') &&
      names('fields').some((name) => /^reply\/(prepare|reserve)/.test(name)),
  );
  t.ok(names('replies').includes('504 sender not authorised'), 'an unregistered gateway really is one');
  const sent = run.coverage.groups.reduce((sum, row) => sum + row.sent, 0);
  t.ok(
    sent <= run.cases + run.mutatedReplies + run.calls && sent >= run.cases + run.mutatedReplies - run.withheld,
    'the counts add up',
  );
  t.same(run.warnings, []);
});

for (const loss of [0.05, 0.2, 0.35]) {
  t.test(`a link that loses ${loss} each way is no finding`, (t) =>
    isCleared(t, { network: { loss, duplication: 0.02, jitter: 2, seed: 100 * loss } }, 600),
  );
}

t.test('a target that stalls for seconds, again and again, is no finding', (t) => {
  const bug = (life) => {
    let count = 0;
    return () => void (++count % 150 === 0 && life.stall(count % 300 === 0 ? 4000 : 300));
  };
  return isCleared(t, { bug });
});

t.test('a target that answers at once is probed less often', async (t) => {
  const probesFor = async (cost) => {
    let probes = 0;
    const bug = () => (seen) => void (seen.mid === 'mgw1' && probes++);
    const profile = { gateways: { mid: 'mgw{n}' }, ...few(3000, { groups: ['numbers'] }) };
    await isCleared(t, { profile, network: { delay: 0 }, cost, bug }, 3000);
    return probes;
  };
  const [quick, slow] = [await probesFor(0), await probesFor(0.1)];
  t.ok(quick < 0.8 * slow, `${quick} probes against ${slow}`);
});

t.test('a slow target is not outrun', (t) => isCleared(t, { cost: 50 }, 100));

t.test('a short queue is not kept overflowing', async (t) => {
  const { env, run } = await isCleared(t, { queue: 10, cost: 0.3, profile: few(1000, { groups: ['level-3'] }) }, 1000);
  t.ok(env.life.overflows < 0.05 * run.messages, `${env.life.overflows} of ${run.messages} were lost`);
});

const ODD_WAYS = {
  'ignores it': () => undefined,
  'refuses it': (id) => ({ transactions: [{ kind: 'reply', id, error: { code: 501 } }] }),
  'refuses its whole message': () => ({ error: { code: 400 } }),
  'sends only a Pending': (id) => ({ transactions: [{ kind: 'pending', id }] }),
  'answers with another id': () => ({ transactions: [{ kind: 'reply', id: 7, error: { code: 500 } }] }),
  'serves one in two': (id) =>
    id % 2 === 0 ? 'serve' : { transactions: [{ kind: 'reply', id, error: { code: 500 } }] },
};

for (const [way, answer] of Object.entries(ODD_WAYS)) {
  t.test(`a target that gets a Notify and ${way} is no finding`, (t) => {
    const bug =
      ({ network }) =>
      ({ message, from }) => {
        if (!commandsOf(message).some(({ kind }) => kind === 'notify')) return undefined;
        const body = answer(message.transactions[0].id);
        if (body === 'serve') return undefined;
        if (body)
          network.link(TARGET).send(encode({ version: 1, mid: { kind: 'device', name: 'msc' }, ...body }, 'ber'), from);
        return 'drop';
      };
    return isCleared(t, { bug }, 200);
  });
}

for (const only of [1, 2]) {
  t.test(`a target that agrees to version 2 and takes only version ${only} is fuzzed in that`, async (t) => {
    const bug =
      ({ network }) =>
      ({ message, from }) => {
        if (!message || message.version === only) return undefined;
        network.link(TARGET).send(encode({ ...message, transactions: undefined, error: { code: 406 } }, 'ber'), from);
        return 'drop';
      };
    const { run } = await isCleared(t, { bug }, 200);
    const { sent } = run.coverage.replies.find(({ name }) => name === 'no error');
    t.ok(sent > 30, `${sent} were accepted`);
  });
}

t.test('a target that orders a bystander about of its own accord gives a warning', async (t) => {
  const bug = ({ network, server }) =>
    void network.at(150, (now) => server.gateways[1].supervision.orderReregistration(undefined, now));
  const { run } = await isCleared(t, { bug, cost: 0.5 });
  t.match(run.warnings, [{ kind: 'bystander-disturbed', count: 1 }]);
});

t.test('a failure that is excused does not count toward maxFailures', async (t) => {
  const bug = ({ network, server }) =>
    void network.at(150, (now) => server.gateways[1].supervision.orderReregistration(undefined, now));
  const { run } = await isCleared(t, { bug, cost: 0.5, profile: few(400, { maxFailures: 1 }) });
  t.has(run, { warnings: [{ kind: 'bystander-disturbed' }], starts: 1 });
});

t.test('no case speaks in the name of a gateway that is never fuzzed', async (t) => {
  let impostors = 0;
  const probers = new Map();
  const bug =
    () =>
    ({ mid, from }) => {
      if (/^mgw[123]$/i.test(mid) && (probers.get(mid.toLowerCase()) ?? from.port) !== from.port) impostors++;
      else if (mid) probers.set(mid.toLowerCase(), from.port);
    };
  // One cut digit or flipped bit turns most of these names into a probe gateway's.
  const profile = { encoding: 'compact', gateways: { mid: 'mgw{n}' }, ...few(4000, { groups: ['bytes'] }) };
  const run = await fuzzIn(virtualEnvironment({ profile, bug }));
  t.match({ impostors, findings: run.findings.length }, { impostors: 0, findings: 0 });
  t.ok(run.withheld > 0, 'some would have');
});

t.test('a target that is down or refuses at the start is an error of the set-up', async (t) => {
  await t.rejects(fuzzIn(virtualEnvironment({ bug: (life) => life.crash() })), {
    name: 'UsageError',
    message: /answered no registration/,
  });
  const msc = { answer: { delay: 0, loss: 0, pendingRate: 0, errorRate: 1, errorCode: 504 } };
  await t.rejects(fuzzIn(virtualEnvironment({ msc })), {
    name: 'UsageError',
    message: /refused the registration of .* with error 504/,
  });
});

t.test('the rate and the duration are kept', async (t) => {
  let messages = 0;
  const bug = () => () => void messages++;
  const run = await fuzzIn(
    virtualEnvironment({ profile: { fuzz: { rate: 200, duration: '3s', exclude: ['replies'] } }, bug }),
  );
  t.ok(Math.abs(run.fuzzingSeconds - 3) < 0.05, `${run.fuzzingSeconds} s`);
  t.ok(run.messages > 400 && messages < 700, `${run.messages} from fuzzed gateways, and ${messages} in all`);
});

t.test('protocol faults are warnings', async (t) => {
  const bug =
    ({ network, layer }) =>
    ({ bytes, message, from }) => {
      layer.replies.find = () => undefined;
      if (bytes.length % 50 === 0 && !message) network.link(TARGET).send(Buffer.from('nonsense'), from);
    };
  const { run } = await isCleared(t, { bug, profile: few(1500, { exclude: ['level-5'] }) }, 1500);
  t.same(run.warnings.map(({ kind }) => kind).sort(), ['duplicate-executed', 'undecodable-reply']);
});

t.test('an empty message is withheld on SCTP, which has none', async (t) => {
  const emptiesOn = async (transport) => {
    let empties = 0;
    const bug = () => (seen) => void (seen.bytes.length === 0 && empties++);
    const env = virtualEnvironment({ profile: few(1500, { groups: ['bytes'] }), bug });
    env.plan.transport = transport;
    await fuzzIn(env);
    return empties;
  };
  t.ok((await emptiesOn('udp')) > 0);
  t.equal(await emptiesOn('sctp'), 0);
});

t.test('calls are fuzzed in a realm that the profile does not have', async (t) => {
  const profile = { fuzz: { duration: '2s', groups: ['calls'], gateways: 12, resources: [] } };
  const run = await fuzzIn(virtualEnvironment({ profile, cost: 1, callRate: 20, msc: { realm: 'elsewhere' } }));
  t.ok(run.calls > 0, `${run.calls} calls`);
});

t.test('a reply is not expected again after the gateway has rebooted as a partner', async (t) => {
  const profile = { fuzz: { cases: 1500, groups: ['duplicates', 'two-party'], gateways: 5 } };
  t.same((await fuzzIn(virtualEnvironment({ profile }))).warnings, []);
});
