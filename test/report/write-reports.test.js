import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { terminalReport, writeReports } from '../surface/report.js';
import { summaryOfLog } from '../results/summary-of-log.js';
import { mcstorm } from '../support/cli.js';
import { projectPath, scratchDirectory } from '../support/processes.js';
import { parseJunit } from './junit-reader.js';
import { around, fuzzRun, series, storedRun } from './stored-run.js';

const FILES = ['junit.xml', 'latency.hlog', 'report.html', 'run.pb', 'summary.json'];
const each = () => [series('register', around(5, 100))];
const read = (directory, name) => readFileSync(join(directory, name), 'utf8');

/** Gives the outcome of each case, without the rules that were kept. */
async function junitOutcomes(directory) {
  await writeReports(directory);
  const { testcase } = parseJunit(read(directory, 'junit.xml')).testsuite[0];
  return Object.fromEntries(
    testcase
      .map(({ name, failure, error }) => [name, failure ? 'failure' : error ? 'error' : 'pass'])
      .filter(([name, outcome]) => !name.startsWith('rule ') || outcome !== 'pass'),
  );
}

t.test('junit.xml has a case for each threshold, and is green only for a pass', async (t) => {
  const profile = { thresholds: { p50: '10ms', p99: '1ms' } };
  const met = { 'timeouts<=0.1%': 'pass', 'errors<=0.1%': 'pass', 'sendLag<=50ms': 'pass', 'skipped<=50%': 'pass' };
  t.strictSame(await junitOutcomes(storedRun({ each })), { verdict: 'pass', ...met });
  t.strictSame(await junitOutcomes(storedRun({ each, profile })), {
    verdict: 'failure',
    ...met,
    'p50<=10ms': 'pass',
    'p99<=1ms': 'failure',
  });
  t.hasStrict(await junitOutcomes(storedRun({ each, profile, end: null })), {
    verdict: 'error',
    'p50<=10ms': 'error',
    'p99<=1ms': 'error',
  });
  t.hasStrict(await junitOutcomes(storedRun({ each: () => ({ series: each(), busyMs: 1000 }) })), { verdict: 'error' });
  t.strictSame(await junitOutcomes(fuzzRun()), {
    verdict: 'failure',
    'finding crash-0': 'failure',
    'sent text': 'pass',
  });
  t.strictSame(await junitOutcomes(fuzzRun({ findings: 0 })), { verdict: 'pass', 'sent text': 'pass' });
});

t.test('the same log gives the same files, and a torn one is marked', async (t) => {
  const directory = storedRun({ each });
  const contents = () => FILES.map((name) => read(directory, name));
  await writeReports(directory);
  const first = contents();
  await writeReports(join(directory, 'run.pb'));
  t.strictSame(contents(), first);
  t.notMatch(read(directory, 'report.html'), 'incomplete run');

  truncateSync(join(directory, 'run.pb'), statSync(join(directory, 'run.pb')).size - 30);
  const { code, stdout } = await mcstorm('report', directory, '--json').done;
  t.match([code, JSON.parse(stdout)], [3, { verdict: 'inconclusive', complete: false, transactions: { sent: 300 } }]);
  t.equal(stdout, read(directory, 'summary.json'));
  t.match(read(directory, 'report.html'), 'incomplete run');
  t.strictSame(readdirSync(directory), FILES);
});

t.test('the stored summary is that of adding the records one by one', async (t) => {
  const stages = [true, false, false].map((warmup) => ({ rate: 1, duration: '2s', warmup }));
  // Two of the names differ only where the reader's cache does not look, and each stage has late replies in the next.
  const names = ['ab-cd', 'xb-cd', 'notify', 'é'];
  const directory = storedRun({
    seconds: 6,
    plan: { workers: 2 },
    profile: { stages },
    each: (second, worker) =>
      names.flatMap((name, index) =>
        [second >> 1, Math.max(0, second - 1) >> 1].map((stage) =>
          series(name, around(1 + index + second + worker, 5 + stage), { stage, timedOut: index }),
        ),
      ),
  });
  const { procedures } = await writeReports(directory);
  t.strictSame(Object.keys(procedures), names);
  t.strictSame(JSON.parse(read(directory, 'summary.json')), summaryOfLog(join(directory, 'run.pb')));
});

t.test('a run of format 1 gets every report, and keeps its figures', async (t) => {
  const [fixture, out] = [projectPath('test/fixtures/format-1'), join(scratchDirectory(), 'new', 'place')];
  const { code, stdout } = await mcstorm('report', fixture, '--out', out, '--quiet').done;
  t.strictSame([code, stdout], [1, 'FAIL: 2 of 6 gateways were not registered at the end.\n']);
  t.hasStrict(JSON.parse(read(out, 'summary.json')), JSON.parse(read(fixture, 'summary.json')));
  t.strictSame(readdirSync(out), FILES.toSpliced(3, 1));
});

t.test('what cannot be read or written is named, and costs nothing else', async (t) => {
  const [directory, empty] = [storedRun({ each }), scratchDirectory()];
  await t.rejects(writeReports(empty), { name: 'UsageError', message: /has no run.pb/ });
  writeFileSync(join(empty, 'run.pb'), 'not a run');
  await t.rejects(writeReports(empty), { name: 'UsageError', message: /does not start with the header/ });
  t.strictSame(readdirSync(empty), ['run.pb']);
  cpSync(directory, empty, { recursive: true });
  await t.rejects(writeReports(directory, { out: empty }), /holds another run/);
  await t.rejects(writeReports(directory, { out: join(empty, 'run.pb', 'x') }), /cannot make the directory/);

  mkdirSync(join(directory, 'junit.xml'));
  await t.rejects(writeReports(directory), {
    name: 'UsageError',
    message: /^cannot write .*junit.xml: it is a directory$/,
  });
  t.strictSame(readdirSync(directory), FILES);
});

t.test('the terminal says how many error codes it leaves out', async (t) => {
  const errors = Array.from({ length: 12 }, (_, index) => ({ code: 500 + index, count: 1, example: '' }));
  const summary = await writeReports(storedRun({ each: () => [series('register', Array(12).fill(1), { errors })] }));
  t.match(terminalReport(summary), /^Error 509 .*\n {2}and 2 rarer codes, in summary.json$/m);
});

t.test("the terminal spells out control characters in a log's names", async (t) => {
  const summary = await writeReports(storedRun({ each: () => [series('\x1b[2Jwave', [1])] }));
  t.match(terminalReport(summary), /^\\u001b\[2Jwave +3 /m);
});

t.test('the page stays small whatever the run holds', async (t) => {
  const errors = (second) =>
    Array.from({ length: 64 }, (_, code) => ({ code: 64 * second + code, count: 1, example: '\x1b"'.repeat(100) }));
  const directory = storedRun({
    seconds: 590,
    profile: { incidents: [{ kind: 'link-loss', at: '0s', every: '100ms' }] },
    plan: { profileText: '"'.repeat(1 << 20) },
    each: (second) => [
      series(`procedure-${second % 30}`, around(5, 64), { errors: second < 100 ? errors(second) : [] }),
    ],
  });
  await writeReports(directory);
  t.ok(statSync(join(directory, 'report.html')).size < 2e6);
  t.match(read(directory, 'report.html'), '6,200 more rows are in summary.json');
});
