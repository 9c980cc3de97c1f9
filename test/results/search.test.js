import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { searchProfile } from '../surface/load.js';
import { capacitySchema } from '../surface/profile.js';
import { capacityOf, nextStep, readRun, summarise } from '../surface/results.js';
import { holds } from '../support/conditions.js';
import { projectPath } from '../support/processes.js';
import { TARGET, planOf } from '../support/virtual-run.js';
import { bytesOf, delaying, notifying, scene, store } from './scenes.js';

/** `verdictOf` is the whole target. */
function searchOf(verdictOf, keys = {}) {
  const settings = capacitySchema.parse(keys);
  const trials = [];
  for (let step; (step = nextStep(trials, settings));) {
    assert.ok(step.rate >= settings.minRate && step.rate <= settings.maxRate, `a trial at ${step.rate}`);
    assert.ok(trials.length < 400, 'it does not end');
    trials.push({ ...step, verdict: verdictOf(step, trials.length) });
  }
  return capacityOf(trials, settings);
}

const upTo = (limit, rate, otherwise = 'fail') => (rate <= limit ? 'pass' : otherwise);
const limits = fc.double({ min: 1.01, max: 6.5, noNaN: true }).map((power) => 10 ** power);

function assertBrackets({ outcome, confirmed, rate, upperBound, precision }, limit) {
  assert.deepEqual([outcome, confirmed], ['found', true]);
  assert.ok(rate <= limit && limit < upperBound && upperBound <= rate * (1 + precision), `${rate} to ${upperBound}`);
}

holds(t, 'any limit is found to the precision, in few trials', limits, (limit) => {
  const found = searchOf(({ rate }) => upTo(limit, rate));
  assertBrackets(found, limit);
  assert.ok(found.trials.length <= Math.abs(Math.log2(limit / 100)) + 11);
});

holds(
  t,
  'a short trial that fails by chance does not lower the result',
  fc.tuple(limits, fc.nat(12)),
  ([limit, stray]) =>
    assertBrackets(
      searchOf(({ rate, phase }, index) => (index === stray && phase !== 'confirm' ? 'fail' : upTo(limit, rate))),
      limit,
    ),
);

holds(
  t,
  'a target that lasts only through short trials is stepped down',
  fc.tuple(limits, fc.nat(300)),
  ([limit, percent]) =>
    assertBrackets(
      searchOf(({ rate, phase }) => upTo(phase === 'confirm' ? limit : limit * (1 + percent / 100), rate)),
      limit,
    ),
);

holds(
  t,
  'whatever the target does, the search ends, and claims only what a long trial showed',
  fc.array(fc.constantFrom('pass', 'pass', 'fail', 'inconclusive'), { minLength: 1, maxLength: 40, size: 'max' }),
  (verdicts) => {
    const { outcome, rate, upperBound, trials } = searchOf((_, index) => verdicts[index % verdicts.length]);
    if (outcome !== 'found' && outcome !== 'atLeast') return assert.equal(rate, null);
    const last = trials.findLast((trial) => trial.rate === rate);
    assert.deepEqual([last.phase, last.verdict], ['confirm', 'pass']);
    const lasts = [...new Map(trials.map((trial) => [trial.rate, trial])).values()];
    const failed = lasts.filter(({ verdict }) => verdict === 'fail').map((trial) => trial.rate);
    assert.equal(upperBound ?? Infinity, Math.min(...failed));
    assert.ok(upperBound === null ? outcome === 'atLeast' : upperBound > rate);
  },
  1000,
);

t.test('the ends of the range', async (t) => {
  t.hasStrict(
    searchOf(() => 'fail'),
    { outcome: 'none', rate: null, upperBound: 10 },
  );
  t.hasStrict(
    searchOf(() => 'pass', { maxRate: 555 }),
    { outcome: 'atLeast', rate: 555, upperBound: null },
  );
  const limited = searchOf(({ rate }) => upTo(5000, rate, 'inconclusive'));
  t.ok(limited.outcome === 'atLeast' && limited.rate > 4300 && limited.rate <= 5000, 'the generator gives out');
  t.hasStrict(
    searchOf(({ rate }) => upTo(5000, rate, rate < 6000 ? 'inconclusive' : 'fail')),
    { outcome: 'atLeast', upperBound: 6400 },
    'a failure above that is still a bound',
  );
});

holds(t, 'the finest precision ends too', limits, (limit) => {
  const { rate, upperBound } = searchOf(({ rate, phase }) => upTo(phase === 'confirm' ? limit : 1.05 * limit, rate), {
    precision: '0.1%',
  });
  assert.ok(rate <= limit && limit < upperBound && upperBound <= 1.011 * rate);
});

const replan = (plan) => ({ ...searchProfile(plan), isSearch: true });
const search = (options, more) => scene(notifying(undefined, more), { replan, ...options });

function landsNear(t, { summary }, limit) {
  const { outcome, rate, upperBound } = summary.capacity;
  t.same([summary.verdict, outcome], ['pass', 'found']);
  t.ok(Math.abs(rate / limit - 1) < 0.025 && upperBound > limit, `${rate} to ${upperBound} for ${limit}`);
}

t.test('a queue gives the target away, with no threshold on latency', async (t) => {
  const found = search({ answer: { capacity: 230 } });
  const { summary, records, seconds } = found;
  landsNear(t, found, 230);
  t.match(summary.reasons[1], /fell behind: its queue grew/);
  t.ok(seconds < 120, `${seconds} s`);
  t.same(summarise(await readRun(store(records))), summary, 'the log gives the same');
  const bytes = bytesOf(records);
  t.match(
    summarise(await readRun(store(bytes.subarray(0, bytes.length / 2)))),
    { verdict: 'inconclusive', capacity: { outcome: 'unfinished', trials: summary.capacity.trials.slice(0, 3) } },
    'and half of it the curve so far',
  );
});

t.test('a slow and lossy target has the same capacity', async (t) => {
  landsNear(t, search({ answer: { capacity: 150, delay: 600, loss: 0.005 } }), 150);
});

/** Goes deaf for a while whenever it gets over 150 datagrams in a second. */
const sulking = (milliseconds) => (network) => {
  const seen = { second: 0, count: 0, until: 0 };
  network.hold = ({ to }, at) => {
    if (to.port !== TARGET.port) return at;
    if (at < seen.until) return Infinity;
    if (Math.floor(at / 1000) > seen.second) Object.assign(seen, { second: Math.floor(at / 1000), count: 0 });
    if (++seen.count > 150) seen.until = at + milliseconds;
    return at;
  };
};

t.test('the next trial waits for the target to recover', async (t) => {
  const quick = { capacity: { precision: '5%', trial: '2s', confirm: '3s' } };
  const { capacity } = search({ prepare: sulking(20_000) }, quick).summary;
  t.ok(capacity.outcome === 'found' && capacity.rate > 135 && capacity.rate <= 150, `${capacity.rate}`);
  t.match(search({ prepare: sulking(Infinity) }, { capacity: { recoveryLimit: '20s' } }).summary, {
    verdict: 'fail',
    reasons: ['The target had not recovered 20 s after a trial at 200 a second.'],
    capacity: { outcome: 'unfinished', rate: 100, confirmed: false },
  });
});

t.test('a target that fails the lowest rate has no capacity', async (t) => {
  t.match(search({ prepare: delaying(() => 30) }, { thresholds: { p99: '20ms' } }).summary, {
    verdict: 'fail',
    reasons: [/Even the lowest rate/, /^At 10 a second: The p99 latency is 32 ms/],
    capacity: { outcome: 'none' },
  });
});

t.test('a generator that gives out makes it "at least", which answers only a stated rate', async (t) => {
  const verdictFor = (rules) => {
    let busyUntil = 0;
    const prepare = (network) => {
      network.hold = ({ to, at: now }, at) => {
        if (to.port === TARGET.port) busyUntil = Math.max(busyUntil, now) + 7;
        return at;
      };
    };
    const more = { capacity: { trial: '2s', confirm: '3s' }, thresholds: { rules, sendLag: '90ms' } };
    return search({ prepare, isAwake: (now) => now >= busyUntil }, more).summary;
  };
  t.match(verdictFor([]), {
    verdict: 'inconclusive',
    reasons: [/at least 1[2-4]\d transactions a second: the generator gave out first/],
  });
  t.equal(verdictFor(['rate>=100']).verdict, 'pass');
});

t.test('the time limit holds, and the best rate so far is confirmed', async (t) => {
  const { summary, seconds } = search({ answer: { capacity: 230 } }, { capacity: { timeLimit: '30s', confirm: '8s' } });
  t.match(summary, { verdict: 'inconclusive', capacity: { outcome: 'unfinished', rate: 200, confirmed: true } });
  t.ok(seconds <= 31);
});

t.test('a capacity under the stated rate fails, and what fits no search is refused', async (t) => {
  const more = { capacity: { precision: '50%', trial: '2s', confirm: '2s' }, thresholds: { rules: ['rate>=300'] } };
  t.match(search({ answer: { capacity: 120 } }, more).summary, { verdict: 'fail', reasons: [/is 100 a second.*300/] });
  t.throws(() => searchProfile(planOf({ gateways: { register: 'once' } })), /keep up no rate/);
  t.throws(() => searchProfile(planOf({ thresholds: { rules: ['stage1:p99<1s'] } })), /does not fit a search/);
  t.throws(() => searchProfile(planOf({ capacity: { timeLimit: '5s' } })), /time limit/);
});

t.test('a stored search still opens', async (t) => {
  t.hasStrict(summarise(await readRun(projectPath('test/fixtures/format-1/search.pb'))), {
    verdict: 'pass',
    capacity: { outcome: 'found', rate: 100, upperBound: 141.4, confirmed: true },
  });
});
