import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { merge, readRun, RunDirectory, summarise } from '../surface/results.js';
import { fuzzRun } from '../report/stored-run.js';
import { TARGET } from '../support/virtual-run.js';
import { newPath, notifying, scene, store } from './scenes.js';

const PROFILE = notifying([{ rate: 100, duration: '3s' }], { thresholds: { rules: ['p85<10ms', 'rate>=98'] } });

/** One gateway of ten is slow: too few for p85 of the whole, but not for that of its shard. */
const prepare = (network) =>
  (network.hold = ({ from, to }, at) => (from.port === TARGET.port && to.port === 10_001 ? at + 20 : at));

function shard(index, count, own = {}, startedAt = 0) {
  const { summary, records } = scene(PROFILE, {
    prepare,
    replan: (plan) => ({ ...plan, shard: { index, count }, ...own }),
  });
  records[0] = { header: { ...records[0].header, startedAt } };
  return { summary, records, path: store(records) };
}

const merged = (shards, out = newPath()) =>
  merge({ paths: shards.map(({ path }) => path), directory: new RunDirectory(out), command: [] });

const [a, b, c] = [shard(0, 3), shard(1, 3, { driver: 'linux', sourceIp: '127.0.0.2', idSalt: 99 }), shard(2, 3)];

t.test('merged shards give the figures and the verdict of the unsplit run', async (t) => {
  const whole = scene(PROFILE, { prepare }).summary;
  const out = newPath();
  const summary = await merged([c, a, b], out);
  t.same([a.summary.verdict, b.summary.verdict, summary.verdict], ['pass', 'fail', 'pass']);
  t.hasStrict(a.summary, { gateways: { total: 4 }, shard: { index: 0, count: 3 } });
  t.equal(a.summary.thresholds.at(-1).limit, 98 * 0.4, 'a shard is held to its part of a rate');
  for (const key of ['transactions', 'latencyMs', 'procedures', 'gateways', 'thresholds', 'answeredPerSecond'])
    t.same(summary[key], whole[key], key);
  const run = await readRun(out);
  t.same(summarise(run), summary, 'its log opens');
  t.hasStrict(run.timeline.points()[1], { sentPerSecond: 100, gatewaysInService: 10 });
  await t.rejects(merged([{ path: out }]), /merged already/);
});

t.test('a missing, repeated or mismatched shard is named, and nothing is written', async (t) => {
  const out = newPath();
  const refuses = (shards, message) => t.rejects(merged(shards, out), { name: 'UsageError', message });
  await refuses([a, c], /^shard 1\/3 is missing$/);
  await refuses([a, b, c, b], /^shard 1\/3 is repeated/);
  await refuses(
    [shard(0, 3, { seed: 5 }), b, c],
    /^shard 0\/3 \(.*\) does not match shard 1\/3 \(.*\): seed is 5, not 1$/,
  );
  await refuses([a, b, shard(2, 4)], /^shard 2\/4 .* one of 4, not of 3\nshard 2\/3 is missing$/);
  await refuses([a, { path: store(scene(PROFILE).records) }], /run without --shard/);
  t.notOk(existsSync(out));
});

t.test('a shard that was killed or late is named', async (t) => {
  t.match(await merged([a, { path: store(b.records.slice(0, -2)) }, c]), {
    verdict: 'inconclusive',
    complete: false,
    reasons: [/shard 1\/3 \(.*\): it has no end record/],
  });
  const lateBy = (milliseconds, own) => merged([shard(0, 2, own, 1000), shard(1, 2, own, 1000 + milliseconds)]);
  t.match(await lateBy(2400, { startAt: 1000 }), {
    verdict: 'inconclusive',
    reasons: [/shard 1\/2 by 2.4 s.* 20% of the stages/],
    shards: [{ lateSeconds: 0 }, { lateSeconds: 2.4 }],
  });
  t.match(await lateBy(600, { startAt: 1000 }), { verdict: 'pass', reasons: { 2: /shard 1\/2 by 0.6 s/ } });
  t.match(await lateBy(9000, {}), { verdict: 'pass', reasons: { 2: /for 0% of the stages/ } }, 'with no start time');
});

t.test('shards merge wherever each machine keeps its files, and whatever addresses it has', async (t) => {
  const on = (index, module = 'wave.mjs') => {
    const { link, fuzz } = JSON.parse(a.records[0].header.planJson);
    return shard(index, 2, {
      procedures: { wave: `/machine-${index}/${module}` },
      fuzz: { ...fuzz, seeds: [`/machine-${index}/seeds.pcap`] },
      link: { ...link, sctp: { ...link.sctp, localAddresses: [`127.0.1.${index + 1}`] } },
    });
  };
  t.equal((await merged([on(0), on(1)])).verdict, 'pass');
  await t.rejects(merged([on(0), on(1, 'other.mjs')]), /procedures.wave is "other.mjs", not "wave.mjs"/);
});

t.test("a shard's early stop fails the whole only if the whole had broken a threshold", async (t) => {
  const stopping = (rule) => {
    const { thresholds } = JSON.parse(a.records[0].header.planJson);
    const own = { thresholds: { ...thresholds, rules: [rule], stopEarly: true, grace: 1000 } };
    const shards = [0, 1, 2].map((index) => shard(index, 3, own));
    t.same(
      shards.map(({ summary }) => summary.stoppedEarly),
      [false, true, false],
    );
    return merged(shards);
  };
  t.match(await stopping('p85<10ms'), { verdict: 'inconclusive', reasons: [/shard 1\/3 .*: it stopped early/] });
  t.match(await stopping('p95<10ms'), { verdict: 'fail', stoppedEarly: true, reasons: [/Stopped early.*p95/] });
});

t.test('a log that holds a shard twice is not counted twice', (t) =>
  t.rejects(merged([a, { path: store([...b.records, ...b.records]) }, c]), /more than one run/),
);

t.test('the cases of fuzz shards add up, and their times do not', async (t) => {
  const shards = [0, 1].map((index) => ({ path: fuzzRun({ findings: 0, plan: { shard: { index, count: 2 } } }) }));
  t.hasStrict(await merged(shards), { durationSeconds: 3, fuzz: { cases: 1800, casesPerSecond: 600 } });
});

t.test('of a finding that two shards saved, the files are those that the summary describes', async (t) => {
  const profile = { stages: [{ rate: 100, duration: '3s' }] };
  // A finding is recorded after the last of these seconds, so the second shard's comes first.
  const shards = [3, 1].map((seconds, index) => {
    const text = `shard ${index}`;
    const path = fuzzRun({ text, seconds, profile, plan: { shard: { index, count: 2 } } });
    mkdirSync(join(path, 'findings/crash-0'), { recursive: true });
    writeFileSync(join(path, 'findings/crash-0/decode.txt'), text);
    return { path };
  });
  const out = newPath();
  const [{ caseName, directory }] = (await merged(shards, out)).fuzz.findings;
  t.strictSame([caseName, readFileSync(join(out, directory, 'decode.txt'), 'utf8')], ['shard 1', 'shard 1']);
});
