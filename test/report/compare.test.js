import t from 'tap';
import { loadProfile } from '../surface/profile.js';
import { compareRuns, comparisonReport } from '../surface/report.js';
import { mcstorm } from '../support/cli.js';
import { projectPath } from '../support/processes.js';
import { TARGET } from '../support/virtual-run.js';
import { around, searchRun, series, storedRun } from './stored-run.js';

const runOf = (all, rest) => storedRun({ seconds: 1, each: () => all, ...rest });
const steady = (milliseconds, count = 2000, counts = {}) => series('register', around(milliseconds, count), counts);
const notify = (milliseconds, count = 500) => series('notify', around(milliseconds, count));
const errors = (count) => ({ errors: [{ code: 510, count, example: '' }] });
const tailed = (slow, count) => series('register', [...around(5, 0.97 * count), ...around(slow, 0.03 * count)]);

t.test('what is a regression', async (t) => {
  for (const [name, a, b, verdict, reason, limits] of [
    ['the same', [steady(5)], [steady(5)], 'pass', /within the tolerance of 10%/],
    ['within the tolerance', [steady(50)], [steady(54)], 'pass'],
    ['past it', [steady(50)], [steady(57)], 'fail', /register: p50 went from 50 ms to 57 ms/],
    ['within a wider one', [steady(50)], [steady(57)], 'pass', /20%/, { tolerance: 0.2 }],
    ['faster', [steady(50)], [steady(5)], 'pass'],
    ['only the tail', [tailed(10, 5000)], [tailed(40, 5000)], 'fail', /register: p99 went/],
    ['a tail of three samples', [tailed(10, 100)], [tailed(40, 100)], 'pass'],
    ['microseconds', [steady(0.05)], [steady(0.15)], 'pass'],
    ['microseconds, when asked', [steady(0.05)], [steady(0.15)], 'fail', /p50/, { noiseMs: 0 }],
    ['one procedure of two', [steady(5), notify(1, 10)], [steady(5), notify(4, 10)], 'fail', /^notify: p50/],
    ['three samples of it', [steady(5), notify(1, 3)], [steady(5), notify(4, 3)], 'pass'],
    ['timeouts', [steady(5)], [steady(5, 1980, { timedOut: 20 })], 'fail', /timeouts went from 0% to 1%/],
    ['one timeout', [steady(5)], [steady(5, 1999, { timedOut: 1 })], 'pass'],
    ['expected timeouts', [steady(5)], [steady(5, 1900, { timedOut: 100, expectedTimeouts: 100 })], 'pass'],
    ['errors', [steady(5, 2000, errors(20))], [steady(5, 2000, errors(80))], 'fail', /errors went from 1% to 4%/],
    ['fast, because all are errors', [steady(5)], [steady(1, 2000, errors(2000))], 'fail', /to 100%/],
    ['a procedure that is gone', [steady(5), notify(1)], [steady(5)], 'fail', /notify: A has data, and B has none/],
    ['a rare one that was not drawn', [steady(5), notify(1, 2)], [steady(5)], 'pass'],
    [
      'a rare one that got no reply',
      [steady(5), notify(1, 2)],
      [steady(5), series('notify', [], { timedOut: 2 })],
      'fail',
    ],
    ['a new procedure', [steady(5)], [steady(5), notify(5)], 'pass'],
    ['no data in B', [steady(5)], [], 'fail', /overall: A has data/],
    ['no data in A', [], [steady(5)], 'inconclusive', /too little data/],
    ['a handful in both', [steady(5, 4)], [steady(50, 4)], 'inconclusive'],
  ]) {
    const comparison = await compareRuns(runOf(a), runOf(b), limits);
    t.match([comparison.verdict, comparison.reasons.join('\n')], [verdict, reason ?? /./], name);
    t.notMatch(comparisonReport(comparison), /NaN|undefined|Infinity/);
  }
});

t.test('an inconclusive run never shows that there is no regression', async (t) => {
  const sound = runOf([steady(5)]);
  const [killed, behind] = [runOf([steady(5)], { end: null }), runOf([steady(5, 2000, { unsent: 500 })])];
  t.match(await compareRuns(sound, killed), { verdict: 'inconclusive', reasons: [/run B is inconclusive/] });
  t.match(await compareRuns(sound, behind), { verdict: 'inconclusive', warnings: [/B is inconclusive: .*unsent/] });
  t.match(await compareRuns(behind, sound), { verdict: 'inconclusive', reasons: [/run A is inconclusive/] });
  t.equal((await compareRuns(sound, runOf([steady(50)], { end: null }))).verdict, 'fail', 'but it can show one');
});

t.test('throughput counts only in a closed loop', async (t) => {
  const closed = { profile: { stages: [{ rate: 'max', duration: '1s' }] } };
  const [fast, slow] = [steady(1, 2000), steady(1, 1500)].map((each) => runOf([each], closed));
  t.match((await compareRuns(fast, slow)).reasons, [/throughput went from 2,000\/s to 1,500\/s/]);
  t.equal((await compareRuns(slow, fast)).verdict, 'pass');
  t.equal((await compareRuns(runOf([steady(1, 2000)]), runOf([steady(1, 1500)]))).verdict, 'pass');
});

t.test('searches compare by their capacity', async (t) => {
  const verdictOf = async (a, b) => (await compareRuns(searchRun(a), searchRun(b))).verdict;
  t.equal(await verdictOf({ capacity: 1000 }, { capacity: 950 }), 'pass');
  t.equal(await verdictOf({ capacity: 1000 }, { capacity: 800 }), 'fail');
  t.equal(await verdictOf({ capacity: 1000 }, { capacity: 0 }), 'fail');
  t.equal(await verdictOf({ capacity: 1000 }, { capacity: 800, beyond: 'inconclusive' }), 'inconclusive');
  t.equal(await verdictOf({ capacity: 1000 }, { capacity: 1500, beyond: 'inconclusive' }), 'pass');
});

t.test('warnings', async (t) => {
  const warningsFor = async (rest) => (await compareRuns(runOf([steady(5)]), runOf([steady(5)], rest))).warnings;
  const sameLoad = { seed: 9, idSalt: 1, profileName: 'other', target: { ip: '127.0.0.2', port: 1 } };
  t.strictSame(await warningsFor({ plan: sameLoad, profile: { msc: { hold: '1s' } } }), []);
  t.match(await warningsFor({ profile: { stages: [{ rate: 200, duration: '1s' }], encoding: 'text' } }), [
    /loads differ: encoding is "ber" in A and "text" in B; stages\[0\].rate is 100 in A and 200 in B/,
  ]);
  t.match(await warningsFor({ profile: { mix: { notify: 1 } } }), [/mix is not set in A/]);
  t.match(await warningsFor({ end: null }), [/B is inconclusive: The run did not finish/]);
});

t.test('an older run, or files in another place, are no other load', async (t) => {
  const differences = async (a, b) => (await compareRuns(a, b)).warnings.filter((text) => /loads differ/.test(text));
  const old = projectPath('test/fixtures/format-1');
  const today = { ...loadProfile(`${old}/profile.yaml`), target: TARGET, secondaries: [] };
  const repeated = (changes) => runOf([steady(5)], { plan: { ...today, ...changes } });
  t.strictSame(await differences(old, repeated()), []);
  t.match(await differences(old, repeated({ mutated: { share: 0.1 } })), [/differ: mutated.share is 0 in A and 0.1/]);
  const calling = (calls) => repeated({ role: 'msc', msc: { ...today.msc, calls } });
  t.match(await differences(calling({ call: 1, 'call-atm': 1 }), calling({ 'call-atm': 1 })), [/msc.calls.call is 1/]);
  const within = (directory) => {
    const inventory = { file: `${directory}/lab.csv`, rows: [{ line: 2 }], remarks: [] };
    return repeated({ procedures: { wave: `${directory}/wave.mjs` }, gateways: { ...today.gateways, inventory } });
  };
  t.strictSame(await differences(within('/build-7'), within('/build-8')), []);
});

t.test('the command', async (t) => {
  const [a, b] = [runOf([steady(5)]), runOf([steady(10)], { profile: { encoding: 'text' } })];
  const old = projectPath('test/fixtures/format-1');
  const [worse, json, same, missing, bare] = await Promise.all(
    [
      [a, b],
      [a, b, '--tolerance', '150%', '--json'],
      [old, old, '--quiet'],
      [a, `${a}/x`],
      [a, b, '--tolerance', '0.1'],
    ].map((args) => mcstorm('compare', ...args).done),
  );
  t.match(worse, {
    code: 1,
    stdout: /register +p50 +5 ms +10 ms +\+100% +WORSE.*\nREGRESSION/s,
    stderr: /loads differ/,
  });
  t.match([json.code, JSON.parse(json.stdout)], [0, { formatVersion: 1, verdict: 'pass', tolerance: 1.5 }]);
  t.match(same, { code: 0, stdout: /^NO REGRESSION.*\n$/ });
  t.match(missing, { code: 2, stderr: /there is no directory/ });
  t.match(bare, { code: 2, stderr: /percentage with its sign/ });
});

t.test('several runs a side give an interval', async (t) => {
  const side = (...medians) => medians.map((milliseconds) => runOf([steady(milliseconds, 200)]));
  const baseline = side(10, 11, 12, 13, 14);
  const worse = await compareRuns(baseline, side(20, 21, 22, 23, 24));
  const { before, after, interval } = worse.overall[0];
  // With five runs a side, the interval runs from the third lowest to the third highest of the 25 differences.
  t.strictSame([worse.verdict, ...[before, after, ...interval].map(Math.round)], ['fail', 12, 22, 7, 13]);
  t.match(comparisonReport(worse), /p50 .* \+83\.\d% \(\+58\.\d% to \+108%\) +WORSE/);
  const noisy = await compareRuns(baseline, side(9, 11, 15, 16, 17));
  t.strictSame([noisy.verdict, noisy.overall[0].outcome], ['pass', 'noise']);

  const few = await compareRuns(baseline.slice(0, 3), side(20, 21, 22));
  t.match([few.verdict, few.overall[0].interval, few.noise], ['fail', null, /largely unknown/]);
  t.match(comparisonReport(await compareRuns(baseline[0], baseline[0])), 'the noise between runs is unknown');

  const odd = runOf([steady(12, 200, errors(50))], { profile: { encoding: 'text' } });
  const flaky = await compareRuns(baseline, [...baseline.slice(1), odd]);
  t.match(flaky, { verdict: 'inconclusive', reasons: [/^In 1 of 5 pairs of runs, A passed, and B failed/] });
  t.match(flaky.warnings[0], `and "text" in ${odd}`);
  await t.rejects(compareRuns([odd, odd], baseline), /given twice/);
  t.equal((await mcstorm('compare', ...baseline.slice(0, 2), '--vs', ...side(30, 31)).done).code, 1);
});
