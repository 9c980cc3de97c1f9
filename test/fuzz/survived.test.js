// Faults that the target survives, and how failures are grouped into findings.
import t from 'tap';
import { commandsOf, fuzzIn, replayIn, virtualEnvironment } from './virtual-environment.js';

const delaysOf = (message) => commandsOf(message).flatMap(({ services }) => services?.delay ?? []);
const isLong = (message) => delaysOf(message).some((delay) => delay > 2 ** 31);
const onLongDelay = (harm) => (life) => (seen) => void (isLong(seen.message) && harm(life));
const stack = (...names) =>
  `TypeError: no call\n${names.map((name) => `    at ${name} (/src/msc.js:${name.length}:1)\n`).join('')}`;

function environmentWith(bug, fuzz, options) {
  const profile = { fuzz: { cases: 150, groups: ['numbers'], gateways: 8, ...fuzz } };
  // The target is slow, so that the watchers' seconds take few messages.
  return virtualEnvironment({ profile, bug, cost: 1, canRestart: true, isWatched: true, ...options });
}

const SURVIVED = {
  'a stack trace': ['alarm', (life) => life.log(stack('arm', 'serve'))],
  'a leak of memory': ['leak', (life) => (life.usage.rssBytes += 2e7)],
  'a leak of descriptors': ['leak', (life) => (life.usage.descriptors += 4)],
  'a costly case': ['cpu', (life) => life.burn(90)],
};

for (const [name, [kind, harm]] of Object.entries(SURVIVED)) {
  t.test(`${name} is one finding, and the run goes on without a restart`, async (t) => {
    const bug = onLongDelay(harm);
    const { findings, ending, cases } = await fuzzIn(environmentWith(bug, {}, { canRestart: false }));
    t.same(
      [findings.map(({ failure, status }) => [failure.kind, status]), ending, cases],
      [[[kind, 'confirmed']], undefined, 150],
    );
    t.ok(findings[0].steps.length <= 2, 'of one case');
    t.equal((await replayIn(environmentWith(bug), findings[0]))?.kind, kind);
    t.notOk(await replayIn(environmentWith(undefined), findings[0]));
  });
}

const HARMLESS = {
  'a cache for every request': (life) => () => void (life.usage.rssBytes += 1e5),
  'a cache of 100 MB for one kind': onLongDelay(({ usage }) => (usage.rssBytes = Math.min(usage.rssBytes + 2e7, 15e7))),
  'a heap that is collected': onLongDelay(
    ({ usage }) => (usage.rssBytes = usage.rssBytes > 2e8 ? 5e7 : usage.rssBytes + 2e7),
  ),
  'a pool of descriptors': onLongDelay(({ usage }) => (usage.descriptors = Math.min(usage.descriptors + 4, 100))),
  'code that is slow until it is compiled':
    (life, left = 4) =>
    (seen) =>
      void (isLong(seen.message) && left-- > 0 && life.burn(90)),
};

for (const [name, bug] of Object.entries(HARMLESS))
  t.test(`${name} is no finding`, async (t) => t.same((await fuzzIn(environmentWith(bug))).findings, []));

t.test('stacks tell faults apart, a duplicate costs one restart, and a known fault is marked', async (t) => {
  const bug = (life) => (seen) => {
    const [delay] = delaysOf(seen.message);
    const version = commandsOf(seen.message)[0]?.services?.version;
    if (delay > 2 ** 31 || version === 0) life.crash(stack('put', 'arm', 'serve', `from${version}`));
    else if (delay === 0) life.crash(stack('put', 'cancel', 'serve'));
  };
  const first = await fuzzIn(environmentWith(bug, { cases: 400, maxFailures: 3 }));
  t.same(first.findings.map(({ alarms }) => alarms[0].frames[1]).sort(), ['arm', 'cancel']);
  t.ok(first.duplicates.length > 0 && first.ending === undefined, `${first.duplicates.length} duplicates`);
  const short = await fuzzIn(environmentWith(bug, { cases: 400, maxFailures: 2 }));
  t.ok(
    first.restarts - short.restarts <= first.duplicates.length + 1,
    `${first.restarts} restarts against ${short.restarts}`,
  );
  const known = new Set([first.findings[0].signature]);
  const again = await fuzzIn(environmentWith(bug, { cases: 400, maxFailures: 1 }), { known });
  t.same(
    again.findings.map(({ isKnown }) => isKnown),
    [true, false],
  );
});

t.test('a fault that took more steps than are kept is not called flaky', async (t) => {
  const bug =
    (life, count = 0) =>
    (seen) =>
      void (!/^mgw[123]$/.test(seen.mid) && ++count === 500 && life.crash());
  const profile = {
    gateways: { mid: 'mgw{n}' },
    fuzz: { cases: 1000, groups: ['numbers'], gateways: 4, history: 100, maxFailures: 1 },
  };
  const { findings } = await fuzzIn(virtualEnvironment({ profile, bug, canRestart: true }));
  t.same(
    findings.map(({ status }) => status),
    ['short-history'],
  );
});
