import t from 'tap';
import { culpritOf, stepLine, stepSchema } from '../surface/fuzz.js';
import { encode, isRoot } from '../surface/h248.js';
import { commandsOf, decoded, fuzzIn, replayIn, virtualEnvironment } from './virtual-environment.js';

const hasMethod = (message, wanted) =>
  commandsOf(message).some(
    ({ services, terminations }) => services?.method === wanted && isRoot(terminations[0] ?? ''),
  );
const hasLongDelay = (message) => commandsOf(message).some(({ services }) => services?.delay > 2 ** 31);
const onLongDelay = (harm) => (life) => (seen) => void (hasLongDelay(seen.message) && harm(life, seen));

/** Each is a kind of finding, a fault, and the most steps that it can take. */
const BUGS = {
  'a crash on one value': ['crash', onLongDelay((life) => life.crash()), 1],
  'a hang': ['hang', onLongDelay((life) => (life.isHung = true)), 1],
  'a slowdown': ['slowdown', onLongDelay((life) => (life.cost = 40)), 1],
  'a crash that comes late': [
    'crash',
    // The target is slow, so that only hundreds of steps come in between.
    (life) =>
      onLongDelay((_, { now }) => life.network.at(now + 300, () => life.crash()))(Object.assign(life, { cost: 0.5 })),
    1,
  ],
  'all gateways forgotten': [
    'bystander',
    onLongDelay(({ server }) => server.gateways.forEach((each) => (each.availability = 'unregistered'))),
    1,
  ],
  'a crash on Notify from a locked gateway': [
    'crash',
    (life) =>
      ({ message, mid }) => {
        const isLocked = life.server.gateways.some(
          ({ name, availability }) => name === mid && /lock/i.test(availability),
        );
        if (isLocked && commandsOf(message).some(({ kind }) => kind === 'notify')) life.crash();
      },
    3,
  ],
  'a crash on a reply to an open audit': [
    'crash',
    (life) => {
      const open = new Set();
      const { link } = life.server.sender;
      const send = link.send.bind(link);
      link.send = (bytes, to) => {
        for (const { kind, id } of decoded(bytes).transactions ?? []) if (kind === 'request') open.add(id);
        send(bytes, to);
      };
      return ({ message }) => {
        const isOpen = message?.transactions?.some(({ kind, id }) => kind === 'reply' && open.delete(id));
        if (isOpen && commandsOf(message, 'reply').some(({ kind }) => kind === 'notify')) life.crash();
      };
    },
    3,
  ],
  'a leak that takes four messages': [
    'crash',
    (life) => {
      let leaked = 0;
      return ({ message }) => void (hasMethod(message, 'graceful') && ++leaked === 4 && life.crash());
    },
    4,
  ],
};

const profileOf = (encoding, fuzz) => ({
  encoding,
  fuzz: { cases: 20_000, gateways: 8, exclude: ['long-floods'], maxFailures: 1, minimiseFor: '60s', ...fuzz },
});

for (const [index, [name, [kind, bug, maxSteps]]] of Object.entries(BUGS).entries()) {
  const [first, second] = index % 2 === 0 ? ['ber', 'compact'] : ['text', 'ber'];

  t.test(`${name} is confirmed and minimised, and replays`, async (t) => {
    const profile = profileOf(first);
    const [finding] = (await fuzzIn(virtualEnvironment({ profile, bug, canRestart: true }))).findings;
    t.match(finding, { failure: { kind }, status: /^confirmed$/ });
    t.ok(finding.steps.length <= maxSteps, `${finding.steps.length} steps`);
    t.ok(
      finding.steps.every(({ bytes }) => bytes.length < 260),
      'of short messages',
    );
    // Other ports, of another length in both encodings, and other transaction ids of the target's.
    const elsewhere = { profile, firstPort: 5000, network: { seed: 9 }, canRestart: true };
    t.match(await replayIn(virtualEnvironment({ ...elsewhere, bug }), finding), { kind });
    t.equal(await replayIn(virtualEnvironment(elsewhere), finding), undefined, 'a mended target passes');
  });

  t.test(`${name} stops a run with no way to restart, and its history replays`, async (t) => {
    const profile = profileOf(second);
    const { findings, ending } = await fuzzIn(virtualEnvironment({ profile, bug }));
    // Nothing tells a dead target from a silent one here.
    const seen = kind === 'crash' ? 'hang' : kind;
    t.match(findings, [{ failure: { kind: seen }, status: 'unconfirmed' }]);
    t.match(ending, /no way to restart/);
    t.match(await replayIn(virtualEnvironment({ profile, bug, network: { seed: 9 } }), findings[0]), { kind: seen });
    const lossy = { seed: 9, loss: 0.1 };
    t.match(
      await replayIn(virtualEnvironment({ profile, bug, network: lossy }), findings[0]),
      { kind: seen },
      'on a lossy link too',
    );
  });
}

t.test('replies that all come seconds late are a slowdown', async (t) => {
  const bug = onLongDelay(({ network }) => (network.delay = 1500));
  t.match((await fuzzIn(virtualEnvironment({ profile: profileOf('ber'), bug }))).findings, [
    { failure: { kind: 'slowdown' } },
  ]);
});

t.test('no case is blamed while there has been no time to rule the others out', async (t) => {
  const bug = onLongDelay((life, { now }) => life.network.at(now + 5, () => life.crash()));
  const blamed = async (minimiseFor) => {
    const [finding] = (
      await fuzzIn(virtualEnvironment({ profile: profileOf('ber', { minimiseFor }), bug, canRestart: true }))
    ).findings;
    return [finding.status, culpritOf(finding) && hasLongDelay(decoded(culpritOf(finding).bytes))];
  };
  t.same(await blamed('0s'), ['confirmed', undefined]);
  t.same(await blamed('10s'), ['confirmed', true]);
});

t.test('a history that has been cut keeps the state that its cases need', async (t) => {
  const bugAfter =
    (harmless) =>
    (life, count = 0) =>
    ({ message, mid }) => {
      if (++count > harmless && hasLongDelay(message) && life.server.gateways.some(({ name }) => name === mid))
        life.crash();
    };
  const profile = profileOf('ber', { history: 100 });
  const bug = bugAfter(0);
  const [finding] = (await fuzzIn(virtualEnvironment({ profile, bug: bugAfter(500) }))).findings;
  t.ok(finding.steps.length > 100 && finding.steps.length < 400, `${finding.steps.length} steps`);
  const firsts = [...finding.mids.keys()].map((number) => finding.steps.find(({ gateway }) => gateway === number));
  t.same([...new Set(firsts.map(({ role }) => role))], ['boot']);
  t.ok(await replayIn(virtualEnvironment({ profile, bug }), finding));
  t.notOk(await replayIn(virtualEnvironment({ profile }), finding));
});

t.test('a replay gets past the reply cache of a target that has seen it before', async (t) => {
  const armed = { isArmed: true };
  const bug = (life) => {
    const seen = new Set();
    return ({ message, mid }) => {
      const key = `${mid} ${message?.transactions?.[0]?.id}`;
      if (hasLongDelay(message) && !seen.has(key) && armed.isArmed) life.crash();
      seen.add(key);
    };
  };
  const profile = { ...profileOf('ber'), gateways: { mid: 'mgw{n}' } };
  const [finding] = (await fuzzIn(virtualEnvironment({ profile, bug, canRestart: true }))).findings;
  const env = virtualEnvironment({ profile, bug });
  armed.isArmed = false;
  t.notOk(await replayIn(env, finding, 3));
  armed.isArmed = true;
  t.ok(await replayIn(env, finding, 4));
});

for (const encoding of ['ber', 'text']) {
  t.test(`a replay in ${encoding} repeats the ids that the target chooses this time`, async (t) => {
    // It looks at a Notify only if that bears the id with which it has armed the events.
    let lives = 0;
    const bug = (life) => {
      const offset = 100 * ++lives;
      const armed = new Map();
      const { link } = life.server.sender;
      const send = link.send.bind(link);
      link.send = (bytes, to) => {
        const message = decoded(bytes);
        const events = commandsOf(message)[0]?.descriptors?.find(({ kind }) => kind === 'events');
        if (events) armed.set(to.port, (events.requestId += offset));
        send(encode(message, encoding), to);
      };
      return ({ message, from }) => {
        const { requestId, events } = commandsOf(message)[0]?.observedEvents ?? {};
        if (requestId && requestId === armed.get(from.port) && events.length > 1) life.crash();
      };
    };
    const options = {
      profile: profileOf(encoding, { groups: ['lists'] }),
      msc: { armEvents: true },
      bug,
      canRestart: true,
    };
    const [found] = (await fuzzIn(virtualEnvironment(options))).findings;
    t.match(found, { status: /^confirmed$/ });
    const steps = found.steps.map((step) => stepSchema.parse(JSON.parse(stepLine(step, 0))));
    t.match(await replayIn(virtualEnvironment(options), { ...found, steps }), { kind: 'crash' });
  });
}

t.test('the run goes on after a finding, and the same fault has the same signature', async (t) => {
  const bug = (life) => (seen) => {
    if (hasLongDelay(seen.message)) life.crash(`Error: overflow\n  at delay (msc.c:12) pid ${seen.from.port}`);
    if (hasMethod(seen.message, 'handOff')) life.crash(`Error: null\n  at handOff (msc.c:70) pid ${seen.from.port}`);
  };
  const profile = profileOf('compact', {
    cases: 400,
    maxFailures: 3,
    minimiseFor: '1s',
    groups: ['numbers', 'enumerations'],
  });
  const run = await fuzzIn(virtualEnvironment({ profile, bug, canRestart: true }));
  t.match(run, { cases: 400, ending: undefined });
  t.ok(run.duplicates.length > 0, `${run.duplicates.length} duplicates`);
  t.equal(run.findings.length, 2);
});

t.test('a failure that does not recur is flaky', async (t) => {
  let isFirst = true;
  const bug = onLongDelay((life) => {
    if (isFirst) life.crash();
    isFirst = false;
  });
  const { findings } = await fuzzIn(
    virtualEnvironment({ profile: profileOf('ber', { groups: ['numbers'] }), bug, canRestart: true }),
  );
  t.match(findings, [{ status: 'flaky', failure: { kind: 'crash' } }]);
  t.ok(
    findings[0].steps.some(({ bytes }) => hasLongDelay(decoded(bytes))),
    'and keeps what was sent',
  );
});

t.test('a fault that is flaky at first is triaged again when it recurs, and is one finding', async (t) => {
  let hasRaced = false;
  const stack = 'Error: freed\n    at release (/msc/calls.js:10:3)\n    at receive (/msc/mc.js:20:5)';
  const bug = (life) => {
    const onCase = onLongDelay(() => life.crash(stack))(life);
    let count = 0;
    return (seen) => {
      if (hasRaced) return onCase(seen);
      hasRaced = ++count === 200;
      if (hasRaced) life.crash(stack);
    };
  };
  const profile = profileOf('ber', { groups: ['numbers'], maxFailures: 1 });
  const { findings } = await fuzzIn(virtualEnvironment({ profile, bug, canRestart: true }));
  t.match(findings, [{ status: 'confirmed' }]);
  t.ok(findings.length === 1 && findings[0].steps.length <= 2, `in ${findings[0].steps.length} steps`);
});

t.test('a target that a valid probe brings down is a finding', async (t) => {
  const bug = (life) => (seen) => void (commandsOf(seen.message)[0]?.kind === 'notify' && life.crash());
  const { findings, ending } = await fuzzIn(virtualEnvironment({ bug }));
  t.match({ findings, ending }, { findings: [{ failure: { kind: 'hang' } }], ending: /valid requests alone/ });
  t.ok(await replayIn(virtualEnvironment({ bug }), findings[0]));
});
