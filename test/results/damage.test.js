// A damaged run.pb gives the same figures, or says where it is damaged.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { run } from '../../dist/index.js';
import { compareRuns } from '../surface/report.js';
import { merge, readRun, RunDirectory, summarise } from '../surface/results.js';
import { plain } from '../support/messages.js';
import { projectPath } from '../support/processes.js';
import { bytesOf, newPath, notifying, scene, store } from './scenes.js';

const fixture = (name) => projectPath(`test/fixtures/format-2/${name}`);
const rebuilt = async (bytes) => plain(summarise(await readRun(store(bytes))));

const { summary, records } = scene(notifying([{ rate: 10, duration: '40s' }]));
records[0] = { header: { ...records[0].header, formatVersion: 2 } };
const LOG = bytesOf(records);
const OFFSETS = Array.from({ length: records.length + 1 }, (_, index) => bytesOf(records.slice(0, index)).length);
const part = (from, to) => LOG.subarray(OFFSETS[from], OFFSETS[to]);
const sentIn = (some) =>
  some.flatMap(({ interval }) => interval?.series ?? []).reduce((sum, { sent }) => sum + sent, 0);
const placeIn = ({ reasons }) => Number(/(?:from|at) byte (\d+)/.exec(reasons[0])?.[1]);

t.test('the stored sample of format 2 opens whole', async (t) => {
  t.hasStrict(summarise(await readRun(fixture('run.pb'))), JSON.parse(readFileSync(fixture('summary.json'))));
  t.same(await rebuilt(LOG), plain(summary));
});

t.test('changed bytes are always placed, and every other record is still read', async (t) => {
  // Half of the changes fall in the framing: the lengths and the checksums.
  const inFraming = fc
    .tuple(fc.constantFrom(...OFFSETS.slice(1, -1)), fc.integer({ min: -10, max: 3 }))
    .map(([offset, distance]) => offset + distance);
  const place = fc.oneof(fc.noBias(fc.nat(LOG.length - 1)), inFraming);
  const changes = fc.uniqueArray(fc.tuple(place, fc.integer({ min: 1, max: 255 })), {
    minLength: 1,
    maxLength: 3,
    selector: ([at]) => at,
  });
  const isPlaced = fc.asyncProperty(changes, async (flips) => {
    const damaged = Buffer.from(LOG);
    for (const [at, bits] of flips) damaged[at] ^= bits;
    const hit = flips.map(([at]) => OFFSETS.findLastIndex((offset) => offset <= at));
    // The spare header lies before record 32.
    fc.pre(!hit.includes(32));
    const read = await rebuilt(damaged);
    assert.deepEqual(
      [read.verdict, read.complete, placeIn(read), read.transactions.sent],
      ['inconclusive', false, OFFSETS[Math.min(...hit)], sentIn(records.filter((_, index) => !hit.includes(index)))],
    );
  });
  await t.resolves(fc.assert(isPlaced, { seed: 2944, numRuns: 100 }));
});

t.test('a damaged header is replaced by its spare, whichever version it then seems to have', async (t) => {
  const version = LOG.indexOf(Buffer.from([0x08, 2])) + 1;
  for (const damaged of [
    Buffer.from(LOG).fill(0, 0, OFFSETS[1]),
    ...[0, 1, 3].map((value) => Buffer.from(LOG).fill(value, version, version + 1)),
  ]) {
    const read = await rebuilt(damaged);
    t.same([placeIn(read), read.transactions], [0, summary.transactions]);
  }
  await t.rejects(rebuilt(Buffer.from(part(0, 9)).fill(0, 20, 30)), { name: 'UsageError', message: /from byte 0/ });
  const later = [{ header: { ...records[0].header, formatVersion: 3 } }];
  await t.rejects(rebuilt(bytesOf(later)), /format 3.*newer mcstorm/);
});

t.test('whole records that are lost, repeated or moved are noticed', async (t) => {
  const end = records.length;
  for (const [name, parts, kept] of [
    ['lost', [part(0, 5), part(7, end)], records.toSpliced(5, 2)],
    ['repeated', [part(0, 5), part(3, end)], records],
    ['moved', [part(0, 5), part(8, 9), part(5, 8), part(9, end)], records],
  ]) {
    const read = await rebuilt(Buffer.concat(parts));
    t.same([read.verdict, placeIn(read), read.transactions.sent], ['inconclusive', OFFSETS[5], sentIn(kept)], name);
  }
  await t.rejects(rebuilt(Buffer.concat([LOG, LOG])), /more than one run/);
  const { verdict, warnings, reasons } = await compareRuns(
    store(LOG),
    store(Buffer.concat([part(0, 5), part(6, end)])),
  );
  t.equal(verdict, 'inconclusive');
  t.match([...reasons, ...warnings].join(), /at byte \d+/, 'compare gives the place too');
});

t.test('format 1 merges and compares with format 2, and its damage causes no crash', async (t) => {
  const out = newPath();
  await run({ profile: fixture('profile.yaml'), shard: '1/2', out });
  const old = fixture('shard-in-format-1.pb');
  const whole = newPath();
  const merged = await merge({ paths: [old, out], directory: new RunDirectory(whole), command: [] });
  t.hasStrict(merged, { complete: true, gateways: { total: 4 }, transactions: { sent: 44 } });
  t.same(summarise(await readRun(whole)), merged, 'the merged log opens');
  t.same(Object.keys((await compareRuns(old, out)).procedures).sort(), Object.keys(merged.procedures).sort());

  const bytes = readFileSync(old);
  for (const key of ['profileName', '"ip"', 'stages', '"count"', 'thresholds']) {
    const at = bytes.indexOf(key) + 1;
    await t.rejects(rebuilt(Buffer.from(bytes).fill('_', at, at + 1)), { name: 'UsageError' }, key);
  }
  const short = structuredClone(records);
  short[0].header.formatVersion = 1;
  short[5].interval.series[0].sent--;
  t.match((await rebuilt(bytesOf(short))).reasons[0], /run.pb is damaged: it has more outcomes/);
});
