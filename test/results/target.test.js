// The figures on the target's resources, from logs in which every sample is known.
import t from 'tap';
import { writeReports } from '../surface/report.js';
import { merge, RunDirectory } from '../surface/results.js';
import { around, series, storedRun } from '../report/stored-run.js';
import { newPath } from './scenes.js';

/** Each second has 100 transactions, on which the target spends 20 ms. */
function watched(rssAt, rules, { restartAt = Infinity, seconds = 60, events = [], ...rest } = {}) {
  const sample = (_, second) => {
    const age = second < restartAt ? second : second - restartAt;
    return {
      targetSample: { atMs: 1000 * second, rssBytes: rssAt(age, second), cpuMs: 20 * age, descriptors: 10 + age },
    };
  };
  const more = [
    ...(rssAt ? Array.from({ length: seconds + 1 }, sample) : []),
    ...events.map((targetEvent) => ({ targetEvent })),
  ];
  return storedRun({
    seconds,
    profile: { thresholds: { rules } },
    each: () => [series('register', around(1, 100))],
    more,
    ...rest,
  });
}
const leaking = (age) => 100e6 + 1e6 * age;

t.test('a leak is measured, and breaks each form of the threshold', async (t) => {
  const { targetResources, thresholds, verdict } = await writeReports(
    watched(leaking, ['rssGrowth<50MB', 'rssGrowth<1GB/h', 'rssGrowth<50%']),
  );
  t.strictSame(targetResources, {
    rssBytes: { first: 100e6, last: 160e6, max: 160e6, growth: 60e6, perHour: 3600e6 },
    cpuShare: 0.02,
    cpuMicrosPerTransaction: 200,
    descriptors: { first: 10, last: 70, max: 70, growth: 60, perHour: 3600 },
  });
  t.strictSame(
    [verdict, ...thresholds.filter(({ passed }) => !passed).map(({ value }) => value)],
    ['fail', 60e6, 3600e6, 0.6],
  );
});

t.test('a restart hides no leak, and neither a start-up nor a spike is one', async (t) => {
  t.hasStrict(await writeReports(watched(leaking, ['rssGrowth<50MB'], { restartAt: 58 })), {
    verdict: 'fail',
    targetResources: { rssBytes: { last: 102e6, growth: 57e6, perHour: 3600e6 }, cpuShare: 0.02 },
  });
  const startingUp = (age) => Math.min(100e6, 20e6 * (age + 1));
  const restarted = watched((age, second) => (second < 30 ? 100e6 : startingUp(age)), ['rssGrowth<1MB'], {
    restartAt: 30,
  });
  t.hasStrict(await writeReports(restarted), { verdict: 'pass' });
  const spiking = (age) => (age === 50 ? 900e6 : 100e6);
  t.hasStrict(await writeReports(watched(spiking, ['rssGrowth<1MB', 'rssGrowth<1MB/h'])), { verdict: 'pass' });
});

t.test('a threshold on memory without data is inconclusive', async (t) => {
  const { verdict, reasons, targetResources } = await writeReports(watched(undefined, ['rssGrowth<1MB']));
  t.strictSame([verdict, targetResources], ['inconclusive', null]);
  t.match(reasons[0], /^There is no data for rssGrowth<1MB/);
});

t.test('shards that watch one target count it once, over the transactions of all', async (t) => {
  const events = [{ atMs: 7500, kind: 'alarm', group: 'ERROR', count: 3, text: 'ERROR pool\nsecond line' }];
  const paths = [0, 1].map((index) => watched(leaking, [], { events, plan: { shard: { index, count: 2 } } }));
  const { targetResources, targetEvents, warnings } = await merge({
    paths,
    directory: new RunDirectory(newPath()),
    command: [],
  });
  t.hasStrict(targetResources, { cpuShare: 0.02, cpuMicrosPerTransaction: 100, rssBytes: { growth: 60e6 } });
  t.hasStrict(targetEvents, [{ kind: 'alarm', atSeconds: 7.5, count: 3 }]);
  t.strictSame(warnings, ['The target logged 3 alarms; the first, 7.5 s into the run: ERROR pool']);
});
